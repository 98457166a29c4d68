-- One turn of wrk. Its arguments are the milliseconds to wait before the first request, and a file that has the request.
local ffi = require("ffi")
ffi.cdef("int usleep(unsigned int)")

local text, wait
local calls = 0

function init(args)
  wait = tonumber(args[1])
  text = io.open(args[2], "rb"):read("*a")
end

function request()
  calls = calls + 1
  -- The first call is wrk's check of this script. By the second, it has opened its connections.
  if calls == 2 then ffi.C.usleep(wait * 1000) end
  return text
end

function done(summary, latency)
  local errors = summary.errors
  print(string.format('{"requests":%d,"micros":%d,"p99":%d,"errors":%d,"refused":%d}', summary.requests, summary.duration,
    latency:percentile(99), errors.connect + errors.read + errors.write, errors.status))
end
