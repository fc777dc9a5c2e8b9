package front

import (
	"net"
	"net/url"
	"strings"
)

// IsLoopback reports whether a host, with no port, is this machine by its name or address alone.
func IsLoopback(host string) bool {
	return strings.EqualFold(host, "localhost") || net.ParseIP(host).IsLoopback()
}

// IsSafeURL reports whether a URL may carry secrets: it is https, or http on loopback.
func IsSafeURL(u *url.URL) bool {
	secure := u.Scheme == "https" && u.Hostname() != ""
	local := u.Scheme == "http" && IsLoopback(u.Hostname())
	return secure || local
}
