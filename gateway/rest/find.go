package rest

func find(r request) error {
	q := r.query()
	if q.err != nil {
		return q.err
	}
	return r.reply(r.client.Find(r.ctx, r.path(), q.Get("text"), q.Get("cursor")))
}
