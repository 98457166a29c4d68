-- One turn of wrk. Its arguments are the milliseconds to wait before the first request, and a JSON body to post, if any.
local ffi = require("ffi")
ffi.cdef("int usleep(unsigned int)")

local text, wait
local calls = 0

function init(args)
  wait = tonumber(args[1])
  if args[2] then
    wrk.method, wrk.body, wrk.headers["Content-Type"] = "POST", args[2], "application/json"
  end
  text = wrk.format()
end

function request()
  calls = calls + 1
  -- The first call is wrk's check of this script. By the second, it has opened its connections.
  if calls == 2 then ffi.C.usleep(wait * 1000) end
  return text
end

function done(summary, latency)
  local errors = summary.errors
  print(string.format('{"requests":%d,"micros":%d,"p99":%d,"errors":%d}', summary.requests, summary.duration,
    latency:percentile(99), errors.connect + errors.read + errors.write + errors.status))
end
