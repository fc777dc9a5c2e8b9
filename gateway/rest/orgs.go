package rest

import (
	"github.com/gin-gonic/gin"

	"github.com/decstore/decstore/gateway"
)

func orgs(r request) error {
	found, err := r.client.Orgs(r.ctx)
	return r.reply(gin.H{"orgs": list(found)}, err)
}

func exposure(r request) error { return r.reply(r.client.Exposure(r.ctx, r.Param("org"))) }

func vote(r request) error {
	return r.reply(r.client.Vote(r.ctx, r.Param("org"), gateway.Motion(r.Param("motion"))))
}

func withdrawVote(r request) error {
	return r.reply(r.client.WithdrawVote(r.ctx, r.Param("org"), gateway.Motion(r.Param("motion"))))
}
