-- For wrk: posts the given body with a new spot and strike each time, and ends on a line of JSON.

local template
local headers = { ["Content-Type"] = "application/json" }

function init(args)
  template = args[1]
  math.randomseed(1)
end

function request()
  local body = template:format(92 + 16 * math.random(), 80 + 40 * math.random())
  return wrk.format("POST", nil, headers, body)
end

function done(summary, latency)
  local errors = summary.errors
  io.write(string.format(
    '{"requests":%d,"seconds":%f,"failed":%d,"p50_ms":%f,"p90_ms":%f,"p99_ms":%f}\n',
    summary.requests, summary.duration / 1e6,
    errors.connect + errors.read + errors.write + errors.status + errors.timeout,
    latency:percentile(50) / 1e3, latency:percentile(90) / 1e3, latency:percentile(99) / 1e3))
end
