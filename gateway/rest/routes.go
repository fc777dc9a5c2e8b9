package rest

import (
	_ "embed"
	"net/http"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/decstore/decstore/gateway/internal/front"
	"github.com/decstore/decstore/gateway/web"
	"github.com/decstore/decstore/internal/fault"
)

//go:embed openapi.yaml
var description []byte

// handler serves a request, or returns the error to answer with.
type handler func(request) error

// api is every route under /v1. openapi.yaml describes each.
func (s *server) api() map[string]handler {
	return map[string]handler{
		"POST /session":   s.signIn,
		"DELETE /session": s.signOut,
		"GET /me":         me,

		"GET /gateway":                    s.describeGateway,
		"GET /me/recovery":                describeRecovery,
		"POST /members":                   s.addMember,
		"PUT /members/:member/auditor":    setAuditor,
		"DELETE /members/:member/auditor": setAuditor,
		"GET /tokens":                     s.listTokens,
		"POST /tokens":                    s.createToken,
		"DELETE /tokens/:id":              s.revokeToken,
		"GET /people":                     s.listPeople,
		"POST /people":                    s.linkPerson,
		"DELETE /people/:id":              s.unlinkPerson,

		"GET /events":      s.events,
		"GET /inbox":       inbox,
		"POST /inbox/seen": markSeen,
		"GET /me/mail":     s.mailWish,
		"PUT /me/mail":     s.startMail,
		"DELETE /me/mail":  s.stopMail,

		"GET /s3/keys":         s.listS3Keys,
		"POST /s3/keys":        s.createS3Key,
		"DELETE /s3/keys/:key": s.revokeS3Key,

		"GET /files/*path":    s.get,
		"HEAD /files/*path":   s.get,
		"PUT /files/*path":    s.put,
		"DELETE /files/*path": remove,
		"GET /stat/*path":     stat,
		"GET /versions/*path": versions,
		"POST /move":          move,
		"PUT /folders/*path":  makeFolder,
		"GET /archive/*path":  s.archive,
		"GET /find/*path":     find,

		"POST /revert/*path":      s.revert,
		"GET /trash/*path":        trash,
		"DELETE /trash/*path":     purge,
		"POST /restore/*path":     restore,
		"POST /retention/*path":   retain,
		"DELETE /retention/*path": clearGovernance,
		"GET /holds/*path":        holds,
		"PUT /holds/*path":        setHold,
		"DELETE /holds/*path":     clearHold,

		"GET /spaces":               spaces,
		"POST /spaces":              createSpace,
		"GET /spaces/:space":        describeSpace,
		"DELETE /spaces/:space":     removeSpace,
		"PATCH /spaces/:space":      setSpace,
		"POST /spaces/:space/rekey": forcible(rekey),

		"GET /grants":             held,
		"GET /grants/*path":       who,
		"POST /grants/*path":      forcible(grant),
		"DELETE /grants/*path":    forcible(revoke),
		"DELETE /me/grants/*path": forcible(leave),
		"DELETE /me/roles/:role":  forcible(leaveRole),

		"GET /names":                          namesStarting,
		"GET /members":                        allMembers,
		"DELETE /members/:member":             revokeMember,
		"POST /members/:member/rebind":        rebindMember,
		"GET /roles":                          roles,
		"PUT /roles/:role":                    createRole,
		"DELETE /roles/:role":                 forcible(removeRole),
		"PUT /roles/:role/members/:member":    addToRole,
		"DELETE /roles/:role/members/:member": forcible(removeFromRole),

		"GET /orgs":                       orgs,
		"GET /orgs/:org/exposure":         exposure,
		"PUT /orgs/:org/votes/:motion":    vote,
		"DELETE /orgs/:org/votes/:motion": withdrawVote,

		"GET /status":         status,
		"GET /audit/log":      s.auditLog,
		"POST /audit/chain":   s.auditChain,
		"POST /audit/storage": s.auditStorage,
		"GET /receipts/*path": receipt,
	}
}

func status(r request) error { return r.reply(r.client.Status(r.ctx)) }

func (s *server) router() *gin.Engine {
	gin.SetMode(gin.ReleaseMode)
	router := gin.New()
	// A redirect would send a change to a path that the caller did not name.
	router.RedirectTrailingSlash = false
	router.HandleMethodNotAllowed = true
	router.Use(s.observe, guardHost)
	router.GET("/healthz", func(c *gin.Context) { c.String(http.StatusOK, "ok\n") })
	router.GET("/openapi.yaml", func(c *gin.Context) { c.Data(http.StatusOK, "application/yaml", description) })
	router.GET("/signin", guardContent, s.signInPage)
	router.GET(startPath, guardContent, s.signInStep(s.beginSignIn))
	router.GET(callbackPath, guardContent, s.signInStep(s.finishSignIn))
	for route, h := range s.api() {
		method, pattern, _ := strings.Cut(route, " ")
		if !mayHaveConditions(method, pattern) {
			h = unconditional(h)
		}
		router.Handle(method, "/v1"+pattern, s.authenticated(h))
	}
	router.NoRoute(s.unrouted(gin.WrapH(web.Handler()), fault.New(fault.NotFound, "there is no such route; /openapi.yaml lists them")))
	wrongMethod := front.Refuse(http.StatusMethodNotAllowed, fault.Invalid, "the route does not take this method; the Allow header lists those that it does")
	router.NoMethod(s.unrouted(func(c *gin.Context) { fail(c, wrongMethod) }, wrongMethod))
	return router
}

// unrouted refuses a request under /v1, once it is authenticated, and passes any other to outside.
func (s *server) unrouted(outside gin.HandlerFunc, refusal error) gin.HandlerFunc {
	inside := s.authenticated(func(request) error { return refusal })
	return func(c *gin.Context) {
		if strings.HasPrefix(c.Request.URL.Path+"/", "/v1/") {
			inside(c)
		} else {
			outside(c)
		}
	}
}

// authenticated is the only way to a handler.
func (s *server) authenticated(h handler) gin.HandlerFunc {
	serve := func(c *gin.Context) error {
		credential, err := s.credential(c.Request)
		if err != nil {
			return err
		}
		caller, err := s.gate.Admit(credential, traceOf(c))
		if err != nil {
			return err
		}
		defer caller.Release()
		return h(request{Context: c, ctx: c.Request.Context(), caller: caller, client: caller.Client, credential: credential})
	}
	return func(c *gin.Context) {
		guardContent(c)
		if err := serve(c); err != nil {
			fail(c, err)
		}
	}
}
