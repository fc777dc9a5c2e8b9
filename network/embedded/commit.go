package embedded

import (
	"bytes"
	"errors"

	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	"github.com/hyperledger/fabric-protos-go-apiv2/ledger/rwset/kvrwset"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/protobuf/proto"
)

// order commits whatever has queued up while the last block was being synced.
// It needs no batch timer: blocks grow as the load does.
func (l *Ledger) order() {
	defer close(l.ordered)
	for first := range l.queue {
		l.commitQueued(first)
	}
}

func (l *Ledger) commitQueued(first *transaction) {
	txs := []*transaction{first}
	size := len(first.raw)
	for len(l.queue) > 0 && len(txs) < maxBlockCount && size < preferredBlock {
		tx := <-l.queue
		txs = append(txs, tx)
		size += len(tx.raw)
	}
	err := l.store.commit(txs, l.signer)
	if err != nil {
		l.cfg.Logger.Error("cannot commit a block", "transactions", len(txs), "err", err)
	}
	l.writable.note(size, err)
	for _, tx := range txs {
		tx.written <- err
	}
}

// commit validates transactions in order and appends them as one block. Nobody
// sees the block before it is durable.
func (s *store) commit(txs []*transaction, signer *signer) error {
	h := s.head.Load()
	block := &common.Block{Data: new(common.BlockData)}
	size := frameSize + 4<<10 // with room for the header and the signature
	for _, tx := range txs {
		block.Data.Data = append(block.Data.Data, tx.raw)
		size += len(tx.raw) + 8
	}
	block.Header = &common.BlockHeader{Number: h.Height, PreviousHash: h.Hash, DataHash: hashOf(block.GetData().GetData()...)}
	// The metadata depends on validation, and validation places values in the
	// record. Protobuf lets the metadata be appended afterwards.
	record, err := proto.MarshalOptions{}.MarshalAppend(make([]byte, frameSize, size), block)
	if err != nil {
		return err
	}
	next, err := s.apply(record[frameSize:], block.GetHeader(), txs, (*snapshot).validate)
	if err != nil {
		return err
	}
	codes := make([]byte, len(txs))
	for i, tx := range txs {
		codes[i] = byte(tx.code)
	}
	metadata, err := signer.metadata(block.GetHeader(), next.LastConfig, codes)
	if err != nil {
		return err
	}
	if record, err = (proto.MarshalOptions{}).MarshalAppend(record, &common.Block{Metadata: metadata}); err != nil {
		return err
	}
	if err := s.blocks.append(h.End, record); err != nil {
		return err
	}
	s.publish(next.sealed(len(record) - frameSize))
	return nil
}

// replay indexes a block that is already in the block file, by the codes that it records.
func (s *store) replay(block []byte) error {
	header, txs, err := parseBlock(block)
	if err != nil {
		return err
	}
	if h := s.head.Load(); header.GetNumber() != h.Height || !bytes.Equal(header.GetPreviousHash(), h.Hash) {
		return errors.New("it does not follow the block before it")
	}
	next, err := s.apply(block, header, txs, func(_ *snapshot, tx *transaction) peer.TxValidationCode { return tx.code })
	if err != nil {
		return err
	}
	s.publish(next.sealed(len(block)))
	return nil
}

// apply judges each transaction against the state that the earlier ones leave,
// and returns the resulting head, which has yet to be sealed.
func (s *store) apply(block []byte, header *common.BlockHeader, txs []*transaction, judge func(*snapshot, *transaction) peer.TxValidationCode) (*head, error) {
	hashed, err := headerBytes(header)
	if err != nil {
		return nil, err
	}
	state, err := s.snapshot()
	if err != nil {
		return nil, err
	}
	defer state.release()
	h := new(*state.head)
	state.head = h
	envelopes := finder{data: block}
	for i, tx := range txs {
		offset, err := envelopes.next(tx.raw)
		if err != nil {
			return nil, err
		}
		tx.code = judge(state, tx)
		h.add(tx, place{h.Height, uint32(i), h.End + frameSize + offset, uint32(len(tx.raw)), uint32(tx.code)})
	}
	h.Previous, h.Hash = h.Hash, hashOf(hashed)
	h.events[h.Height%uint64(len(h.events))] = eventsOf(txs)
	return h, nil
}

// add indexes a judged transaction that lies at the given place.
func (h *head) add(tx *transaction, at place) {
	if tx.code != peer.TxValidationCode_DUPLICATE_TXID {
		h.set(txPrefix+tx.id, at.encode())
	}
	if tx.code != peer.TxValidationCode_VALID {
		return
	}
	if tx.config {
		h.LastConfig = at.block
	}
	for _, w := range tx.writes {
		var value []byte
		if w.length > 0 {
			value = place{at.block, at.tx, at.offset + w.offset, w.length, w.extra}.encode()
		}
		h.set(statePrefix+w.key, value)
	}
}

// sealed ends the block that apply began, now that its length is known.
func (h *head) sealed(length int) *head {
	h.set(blockKey(h.Height), place{block: h.Height, offset: h.End + frameSize, length: uint32(length)}.encode())
	h.Height++
	h.End += frameSize + int64(length)
	return h
}

func (h *head) set(key string, value []byte) {
	h.active = h.active.with(key, value)
	h.unflushed++
}

// validate makes a peer's checks in a peer's order.
func (s *snapshot) validate(tx *transaction) peer.TxValidationCode {
	if _, seen := s.find(txPrefix + tx.id); seen {
		return peer.TxValidationCode_DUPLICATE_TXID
	}
	if tx.code != peer.TxValidationCode_VALID {
		return tx.code
	}
	for _, read := range tx.reads {
		now, then := versionOf(s.find(statePrefix+read.GetKey())), read.GetVersion()
		if (now == nil) != (then == nil) || now.GetBlockNum() != then.GetBlockNum() || now.GetTxNum() != then.GetTxNum() {
			return peer.TxValidationCode_MVCC_READ_CONFLICT
		}
	}
	for _, scanned := range tx.ranges {
		if !s.unchanged(scanned) {
			return peer.TxValidationCode_PHANTOM_READ_CONFLICT
		}
	}
	return peer.TxValidationCode_VALID
}

func versionOf(p place, exists bool) *kvrwset.Version {
	if !exists {
		return nil
	}
	return &kvrwset.Version{BlockNum: p.block, TxNum: uint64(p.tx)}
}
