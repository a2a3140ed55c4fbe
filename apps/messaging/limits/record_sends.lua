-- Counts admitted messages against their numbers' throughput once more, by when they leave.
--
-- Each number has two KEYS: the clock of its departures, and the one that acquire.lua reads.
-- Returns how many seconds the messages must wait.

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
-- They wait together, so each number counts its own from the end of the longest wait.
for position, number in ipairs(job.numbers) do
  local count, interval = unpack(number)
  local departed, admitted = KEYS[2 * position - 1], KEYS[2 * position]
  local clear_at = math.max(now + wait, read(departed)) + count * interval
  write(departed, clear_at)
  if read(admitted) < clear_at then write(admitted, clear_at) end
end
return string.format('%.6f', wait)
