-- Decides a batch of limit requests atomically. A request counts against all of its limits or none.
-- in_postgres.py applies the same rules while Redis is down.
--
-- KEYS[1] is the hash that records what has been loaded; the job refers to other keys by index.
-- Returns, for each request, the limit that denied it and the retry time, or '' if it is allowed.
-- Returns nil if Redis was emptied after the job was prepared.

local job = cjson.decode(ARGV[1])
local now = job.now
if redis.call('HGET', KEYS[1], 'since') ~= job.since then return false end

local function text(number) return string.format('%.6f', number) end
local function milliseconds_until(time) return math.max(1, math.ceil((time - now) * 1000)) end

-- Counters and rate-limit states are read once, raised to at least PostgreSQL's value, and written
-- back at the end.
local values, expiries = {}, {}
local function read(key, floor)
  values[key] = values[key] or math.max(tonumber(redis.call('GET', KEYS[key]) or 0), floor)
  return values[key]
end
local function has_capacity(clear_at, interval, burst)
  return burst - (clear_at - now) / interval + 0.01 >= 1
end

local function messaging_limit_free_at(portfolio, person)
  local people, waiters, limit = KEYS[portfolio[1]], KEYS[portfolio[2]], portfolio[3]
  redis.call('ZREMRANGEBYSCORE', people, '-inf', text(now - job.reach_seconds))
  local count = redis.call('ZCARD', people)
  if count < limit or redis.call('ZSCORE', people, person) then return nil end
  if limit == 0 then return now + job.reach_seconds end
  -- Give each waiter its own slot's expiry, or all would retry whenever one recipient expires.
  local place = redis.call('INCR', waiters) - 1
  local index = count - limit + place % limit
  local free_at = redis.call('ZRANGE', people, index, index, 'WITHSCORES')[2] + job.reach_seconds
  if place == 0 then redis.call('PEXPIRE', waiters, milliseconds_until(free_at)) end
  return free_at
end

local function decide(number, quota, portfolio, pair_key, pair_floor, person)
  local number_clear = read(number[1], now)
  if not has_capacity(number_clear, number[2], number[3]) then return 'throughput', now end
  if quota and read(quota[1], quota[3]) >= quota[2] then return 'quota', quota[4] end
  local free_at = portfolio and messaging_limit_free_at(portfolio, person)
  if free_at then return 'messaging_limit', free_at end
  local pair_clear = read(pair_key, math.max(now, pair_floor))
  if not has_capacity(pair_clear, job.pair[1], job.pair[2]) then
    return 'pair_rate', pair_clear - (job.pair[2] - 1) * job.pair[1]
  end

  values[number[1]], expiries[number[1]] = number_clear + number[2], number_clear + number[2]
  values[pair_key], expiries[pair_key] = pair_clear + job.pair[1], pair_clear + job.pair[1]
  if quota then values[quota[1]], expiries[quota[1]] = values[quota[1]] + 1, quota[4] end
  if portfolio then
    redis.call('ZADD', KEYS[portfolio[1]], text(now), person)
    redis.call('EXPIRE', KEYS[portfolio[1]], job.reach_seconds)
  end
  return '', now
end

local decisions = {}
for position, request in ipairs(job.requests) do
  local limit, time = decide(unpack(request))
  decisions[position] = limit == '' and '' or {limit, text(time)}
end
for key, time in pairs(expiries) do
  redis.call('SET', KEYS[key], text(values[key]), 'PX', milliseconds_until(time) + 1000)
end
return decisions
