package rest

import (
	"strconv"

	"github.com/gin-gonic/gin"

	"github.com/decstore/decstore/gateway"
)

func orgs(r request) error {
	found, err := r.client.Orgs(r.ctx)
	return r.reply(gin.H{"orgs": list(found)}, err)
}

func exposure(r request) error { return r.reply(r.client.Exposure(r.ctx, r.Param("org"))) }

func vote(r request) error {
	motion := gateway.Motion(r.Param("motion"))
	if motion != gateway.SetQuota {
		return r.reply(r.client.Vote(r.ctx, r.Param("org"), motion))
	}
	q := r.query()
	quota, err := strconv.ParseInt(q.Get("bytes"), 10, 64)
	if err != nil || quota < 0 {
		q.refuse("bytes", "the quota, or 0 for none")
	}
	if q.err != nil {
		return q.err
	}
	return r.reply(r.client.VoteQuota(r.ctx, r.Param("org"), quota))
}

func withdrawVote(r request) error {
	return r.reply(r.client.WithdrawVote(r.ctx, r.Param("org"), gateway.Motion(r.Param("motion"))))
}
