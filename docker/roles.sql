-- Run once with psql, as a superuser. The passwords come from files, in /run/secrets by default.
\set owner_password `cat "${SECRETS_DIR:-/run/secrets}/owner_password"`
\set runtime_password `cat "${SECRETS_DIR:-/run/secrets}/runtime_password"`

-- The two scopes. `franker migrate` gives them their grants and policies.
CREATE ROLE franker_tenant NOLOGIN;
CREATE ROLE franker_system NOLOGIN;

-- Owns the schema, and is used by `franker migrate` alone.
CREATE ROLE franker_owner LOGIN PASSWORD :'owner_password' IN ROLE franker_tenant, franker_system;
-- Web, workers and beat. It has no right of its own, only those of the scope that it enters.
CREATE ROLE franker_runtime LOGIN NOINHERIT PASSWORD :'runtime_password'
    IN ROLE franker_tenant, franker_system;

CREATE DATABASE franker OWNER franker_owner ENCODING 'UTF8' TEMPLATE template0;
