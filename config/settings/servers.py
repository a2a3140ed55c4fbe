"""PostgreSQL, Redis and the Celery broker."""

from config.settings.environment import env

_UNSET = "postgres://"

DATABASES = {
    "default": {
        **env.db_url_config(env.str("DATABASE_URL", default=_UNSET)),
        "ENGINE": "apps.core.postgresql",
        "CONN_HEALTH_CHECKS": False,
    }
}
DATABASES["default"].setdefault("OPTIONS", {}).update(
    # A connection starts as the tenant role with no tenant set, and so sees no tenant's rows.
    options="-c role=franker_tenant -c jit=off",
    connect_timeout=5,
    pool={"min_size": 1, "max_size": env.int("DATABASE_POOL_SIZE", default=16), "timeout": 10},
)
# The role that owns the schema and runs migrations.
DATABASE_OWNER = env.db_url_config(
    env.str("DATABASE_OWNER_URL", default=env.str("DATABASE_URL", default=_UNSET))
)
PGTRIGGER_INSTALL_ON_MIGRATE = False
PARTITION_MONTHS_AHEAD = 3

REDIS_URL = env.str("REDIS_URL", default="redis://127.0.0.1:6379/0")
CACHES = {
    "default": {
        "BACKEND": "django_redis.cache.RedisCache",
        "LOCATION": REDIS_URL,
        "OPTIONS": {"SOCKET_CONNECT_TIMEOUT": 0.5, "SOCKET_TIMEOUT": 1, "IGNORE_EXCEPTIONS": True},
    }
}

CELERY_BROKER_URL = env.str("CELERY_BROKER_URL", default=REDIS_URL)
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_TIMEOUT = 1
CELERY_BEAT_SCHEDULER = "apps.core.beat:Scheduler"
CELERY_DB_REUSE_MAX = 1000
CELERY_TASK_IGNORE_RESULT = True
CELERY_TASK_PUBLISH_RETRY = False
CELERY_TASK_ROUTES = ["apps.core.workers.route"]
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
