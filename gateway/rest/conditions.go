package rest

import (
	"net/http"

	"github.com/decstore/decstore/gateway/internal/front"
	"github.com/decstore/decstore/internal/fault"
)

// mayHaveConditions reports whether a route tests conditional headers, or changes nothing.
func mayHaveConditions(method, pattern string) bool {
	return method == http.MethodGet || pattern == "/files/*path"
}

// unconditional refuses a request with a condition, which h would ignore. The caller counts on it
// to prevent a change.
func unconditional(h handler) handler {
	return func(r request) error {
		if front.ConditionsOf(r.Request.Header).RestrictChange() {
			return fault.New(fault.Invalid, "this route cannot test If-Match, If-None-Match or If-Unmodified-Since, so nothing was changed; "+
				"only PUT and DELETE on /v1/files take them")
		}
		return h(r)
	}
}
