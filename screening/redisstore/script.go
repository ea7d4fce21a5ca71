package redisstore

// The log is one hash, so that a cluster keeps it together and an eviction takes all of it or none.
// Each record is under its position, the latest is "end", and none is left up to "floor". The
// checkpoint "state" stands for those up to "at".

const positions = `
local fields = redis.call('HMGET', KEYS[1], 'version', 'end', 'floor', 'at')
if fields[1] and fields[1] ~= '1' then
	return redis.error_reply('ERR the log was written by a later release')
end
local last, floor, at = tonumber(fields[2]) or 0, tonumber(fields[3]) or 0, tonumber(fields[4]) or 0
local function text(position) return string.format('%d', position) end
`

// go-redis sends a command again when its reply is lost, so a repeat of the latest records is
// dropped. The hash expires a year after the last one, when all in it has faded.
const appendScript = positions + `
local digest = redis.sha1hex(ARGV[1])
for i = 0, 7 do
	if redis.call('HGET', KEYS[1], 'digest' .. i) == digest then return 0 end
end
last = last + 1
redis.call('HSET', KEYS[1], 'version', '1', 'end', text(last), text(last), ARGV[1], 'digest' .. last % 8, digest)
return redis.call('EXPIRE', KEYS[1], 366 * 86400)
`

// A page ends at 1,000 records or 4 MiB, so that Redis's other users do not wait long.
const readScript = positions + `
local position, page, size = math.min(tonumber(ARGV[1]), last), {'', ''}, 0
if at > 0 and (position == 0 or position < floor) then
	position, page[2] = at, redis.call('HGET', KEYS[1], 'state')
end
while position < last and #page < 1002 and size < 4194304 do
	position = position + 1
	page[#page + 1] = redis.call('HGET', KEYS[1], text(position)) or ''
	size = size + #page[#page]
end
page[1] = text(position)
return page
`

// The records since the previous checkpoint stay, so that a node that is a moment behind need not
// fetch the whole state.
const checkpointScript = positions + `
local new = tonumber(ARGV[1])
if new <= at or new > last then return 0 end
for position = floor + 1, at do redis.call('HDEL', KEYS[1], text(position)) end
return redis.call('HSET', KEYS[1], 'floor', text(at), 'at', text(new), 'state', ARGV[2])
`
