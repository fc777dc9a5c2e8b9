package payload

import (
	"bufio"
	"crypto/sha256"
	"errors"
	"hash"
	"io"
	"strconv"
	"strings"

	"github.com/decstore/decstore/gateway/s3/internal/s3err"
	"github.com/decstore/decstore/gateway/s3/internal/signature"
)

const (
	// maxLine bounds a chunk's head and a trailer.
	maxLine = 4096
	// maxLastLines bounds the trailer, its signature, and the empty lines around them.
	maxLastLines = 8
)

// chunks takes off the aws-chunked framing. It passes on a chunk's bytes before it has
// checked their signature, so that it holds none of them; a wrong one fails a later Read.
type chunks struct {
	source *bufio.Reader
	chain  *signature.Chain // nil if the chunks are not signed

	left      int64 // of the present chunk
	inChunk   bool
	sum       hash.Hash
	signature string

	trailerName  string
	trailerValue string
}

func newChunks(body io.Reader, chain *signature.Chain, trailerName string) *chunks {
	return &chunks{source: bufio.NewReaderSize(body, maxLine), chain: chain, sum: sha256.New(), trailerName: trailerName}
}

func (c *chunks) Read(p []byte) (int, error) {
	if c.left == 0 {
		if err := c.advance(); err != nil {
			return 0, err
		}
	}
	n, err := c.source.Read(p[:min(int64(len(p)), c.left)])
	c.left -= int64(n)
	if c.chain != nil {
		c.sum.Write(p[:n])
	}
	if errors.Is(err, io.EOF) {
		err = errCutShort
	}
	return n, err
}

// advance moves to the next chunk. After the last it returns io.EOF.
func (c *chunks) advance() error {
	if c.inChunk {
		if err := c.endChunk(); err != nil {
			return err
		}
	}
	head, err := c.line()
	if err != nil {
		return err
	}
	digits, extension, _ := strings.Cut(head, ";")
	size, err := strconv.ParseUint(digits, 16, 63)
	if err != nil {
		return s3err.IncompleteBody.New("a chunk does not start with its size")
	}
	c.left = int64(size)
	c.inChunk = true
	c.signature = strings.TrimPrefix(extension, "chunk-signature=")
	c.sum.Reset()
	if size > 0 {
		return nil
	}
	if err := c.checkSignature(); err != nil {
		return err
	}
	if err := c.readTrailer(); err != nil {
		return err
	}
	return io.EOF
}

func (c *chunks) endChunk() error {
	rest, err := c.line()
	if err != nil {
		return err
	}
	if rest != "" {
		return s3err.IncompleteBody.New("a chunk is longer than its size")
	}
	return c.checkSignature()
}

func (c *chunks) checkSignature() error {
	if c.chain == nil {
		return nil
	}
	return c.chain.Chunk(c.sum.Sum(nil), c.signature)
}

func (c *chunks) line() (string, error) {
	line, err := c.source.ReadSlice('\n')
	switch {
	case errors.Is(err, io.EOF):
		return "", errCutShort
	case errors.Is(err, bufio.ErrBufferFull):
		return "", s3err.IncompleteBody.New("a line of the body's framing is over %d bytes", maxLine)
	}
	return strings.TrimRight(string(line), "\r\n"), err
}

// readTrailer reads to the end of the body. Clients differ in where they put empty lines.
func (c *chunks) readTrailer() error {
	var trailerSignature string
	for range maxLastLines {
		if _, err := c.source.Peek(1); errors.Is(err, io.EOF) {
			return c.checkTrailer(trailerSignature)
		} else if err != nil {
			return err
		}
		line, err := c.line()
		if err != nil {
			return err
		}
		name, value, _ := strings.Cut(line, ":")
		switch {
		case line == "":
		case strings.EqualFold(name, "x-amz-trailer-signature"):
			trailerSignature = strings.TrimSpace(value)
		case name != "" && strings.EqualFold(name, c.trailerName) && c.trailerValue == "":
			c.trailerValue = strings.TrimSpace(value)
		default:
			return s3err.MalformedTrailerError.New("what follows the last chunk is not what x-amz-trailer announced")
		}
	}
	return s3err.MalformedTrailerError.New("too much follows the last chunk")
}

func (c *chunks) checkTrailer(trailerSignature string) error {
	switch {
	case c.trailerName == "":
		return nil
	case c.trailerValue == "":
		return s3err.MalformedTrailerError.New("the body ends without its %s", c.trailerName)
	case c.chain == nil:
		return nil
	}
	return c.chain.Trailer(c.trailerName+":"+c.trailerValue+"\n", trailerSignature)
}
