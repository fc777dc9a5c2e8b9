package erasure

// copies is replication: every shard is the data.
type copies struct{ shape }

func (c copies) ShardLen(n int) int { return n }

func (c copies) Encode(buf []byte, n int) error {
	if _, err := slotLen(c, buf, n); err != nil {
		return err
	}
	for i := 1; i < c.total; i++ {
		copy(buf[i*n:], buf[:n])
	}
	return nil
}

func (c copies) Decode(buf []byte, n int, have []bool) error {
	_, chosen, err := prepare(c, buf, n, have)
	if err == nil && chosen[0] != 0 {
		copy(buf[:n], buf[chosen[0]*n:])
	}
	return err
}
