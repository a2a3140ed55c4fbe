-- Counts allowed messages against their numbers' throughput again, at the actual time of sending.
--
-- Each number has two KEYS: the rate-limit state of its sends, and the state that acquire.lua
-- reads. Returns how many seconds the messages must wait.

local job = cjson.decode(ARGV[1])
local now, wait = job.now, 0

local function read(key) return tonumber(redis.call('GET', key) or 0) end
local function write(key, time)
  redis.call('SET', key, string.format('%.6f', time), 'PX', math.ceil((time - now) * 1000) + 1000)
end

for position, number in ipairs(job.numbers) do
  local count, interval, burst = unpack(number)
  wait = math.max(wait, read(KEYS[2 * position - 1]) - now - (burst + 0.01 - count) * interval)
end
-- The whole batch waits together, so each number's sends count from the end of the longest wait.
for position, number in ipairs(job.numbers) do
  local count, interval = unpack(number)
  local sent_key, acquired_key = KEYS[2 * position - 1], KEYS[2 * position]
  local clear_at = math.max(now + wait, read(sent_key)) + count * interval
  write(sent_key, clear_at)
  if read(acquired_key) < clear_at then write(acquired_key, clear_at) end
end
return string.format('%.6f', wait)
