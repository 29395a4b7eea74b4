-- Each request has a token, or an account and a client address, that no earlier one had.
-- Arguments: "tokens" or "passwords", and a seed. Aimed at /healthz, it does the same work and sends a GET.
require("report")

statuses = {}
local kind

local function hex()
  return string.format("%04x%04x", math.random(0, 0xffff), math.random(0, 0xffff))
end

function init(args)
  kind = args[1]
  math.randomseed(tonumber(args[2]))
end

function request()
  if kind == "tokens" then
    wrk.headers["Authorization"] = "Bearer tle_" .. hex() .. hex() .. hex() .. hex()
    return wrk.format()
  end
  wrk.headers["X-Forwarded-For"] = string.format("10.%d.%d.%d", math.random(255), math.random(255), math.random(255))
  local body = string.format('{"email":"%s@example.com","password":"%s"}', hex(), hex() .. hex())
  if wrk.path == "/healthz" then
    return wrk.format()
  end
  return wrk.format("POST", nil, nil, body)
end

function response(status)
  statuses[status] = (statuses[status] or 0) + 1
end
