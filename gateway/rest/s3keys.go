package rest

import (
	"cmp"
	"net/http"
	"slices"

	"github.com/gin-gonic/gin"

	"github.com/decstore/decstore/gateway/s3"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// visibleS3Keys returns the caller's own keys, or for an admin those of its organisation.
func (s *server) visibleS3Keys(r request) ([]s3.Key, error) {
	self, err := r.client.Self(r.ctx)
	if err != nil {
		return nil, err
	}
	all, unreadable := s3.Keys(s.dir).List()
	if unreadable != nil {
		s.log.Warn("some S3 keys cannot be read", "error", unreadable.Error())
	}
	visible := []s3.Key{}
	for _, key := range all {
		key.Member = record.ReadableName(key.Member)
		if key.Member == self.Name || (self.Admin && inOrg(key.Member, self.Org)) {
			visible = append(visible, key)
		}
	}
	return visible, nil
}

func (s *server) listS3Keys(r request) error {
	keys, err := s.visibleS3Keys(r)
	return r.reply(gin.H{"keys": keys}, err)
}

// createS3Key is for admins only, since a key would outlast the token or sign-in that made it.
func (s *server) createS3Key(r request) error {
	var body struct{ Member, Name string }
	self, err := r.admin()
	if err := cmp.Or(err, r.decode(&body)); err != nil {
		return err
	}
	member, err := servedMember(r.ctx, r.client, s.dir, cmp.Or(body.Member, self.Name))
	if err != nil {
		return err
	}
	secret, key, err := s3.Keys(s.dir).CreateBy(self.Name, member, body.Name)
	if err != nil {
		return err
	}
	key.Member = member
	s.logChange(r, "made an S3 key", "access_key", key.AccessKey, "member", member)
	r.Status(http.StatusCreated)
	return r.reply(struct {
		s3.Key
		Secret   string `json:"secret_key"`
		Endpoint string `json:"endpoint,omitempty"`
	}{key, secret, s.s3.endpointFor(r.Request)}, nil)
}

func (s *server) revokeS3Key(r request) error {
	accessKey := r.Param("key")
	keys, err := s.visibleS3Keys(r)
	if err != nil {
		return err
	}
	if !slices.ContainsFunc(keys, func(k s3.Key) bool { return k.AccessKey == accessKey }) {
		return fault.New(fault.NotFound, "none of the S3 keys that you can list is that one")
	}
	if err := s3.Keys(s.dir).Revoke(accessKey); err != nil {
		return err
	}
	s.logChange(r, "revoked an S3 key", "access_key", accessKey)
	return r.done(nil)
}
