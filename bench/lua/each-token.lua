-- Sends each token in a file once. Arguments: the file.
require("report")

local next_token, head

local function announce(event)
  io.write(event, "\n")
  io.flush()
end

function init(args)
  next_token = io.lines(args[1])
  head = wrk.format():sub(1, -3) .. "Authorization: Bearer "
  announce("began")
end

function request()
  local token = next_token and next_token()
  if token then
    return head .. token .. "\r\n\r\n"
  end
  if next_token then
    next_token = nil
    wrk.thread:stop()
    announce("ran out")
  end
  return ""
end
