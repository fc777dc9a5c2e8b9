package gateway_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/test/harness"
)

// local stands for a network that `decstore up` has started.
var local harness.Examples

func TestMain(m *testing.M) { local.Main(m) }

func check(err error) {
	if err != nil {
		log.Panic(err)
	}
}

func connect(member string) *gateway.Client {
	c, err := gateway.Connect(context.Background(), local.Dir(), member)
	check(err)
	return c
}

func store(c *gateway.Client, path, content string) gateway.Info {
	info, err := c.Put(context.Background(), path, strings.NewReader(content), gateway.PutOptions{})
	check(err)
	return info
}

func Example() {
	ctx := context.Background()
	c, err := gateway.Connect(ctx, local.Dir(), "user1@org1") // the folder given to `decstore up --dir`
	check(err)
	defer c.Close()

	info, err := c.Put(ctx, "/user1-org1/hello.txt", strings.NewReader("Hello, consortium\n"), gateway.PutOptions{})
	check(err)
	fmt.Println("version", info.Version, "has", info.Size, "bytes")

	_, err = c.Get(ctx, "/user1-org1/hello.txt", os.Stdout)
	check(err)
	// Output:
	// version 1 has 18 bytes
	// Hello, consortium
}

// IfMatch keeps a writer from replacing a version that it has not seen.
func ExampleClient_Put() {
	ctx, c := context.Background(), connect("user1@org1")
	defer c.Close()
	seen := store(c, "/user1-org1/rate", "3.5%")
	store(c, "/user1-org1/rate", "3.75%")

	_, err := c.Put(ctx, "/user1-org1/rate", strings.NewReader("4%"), gateway.PutOptions{IfMatch: seen.ETag})
	if errors.Is(err, gateway.ErrPrecondition) {
		fmt.Println("it has changed since version", seen.Version)
	}
	// Output: it has changed since version 1
}

// Open chooses a version, and WriteRange fetches only the blocks that it needs.
func ExampleClient_Open() {
	ctx, c := context.Background(), connect("user1@org1")
	defer c.Close()
	store(c, "/user1-org1/minutes", "The motion was carried.")
	store(c, "/user1-org1/minutes", "The motion was withdrawn.")

	first, err := c.Open(ctx, "/user1-org1/minutes", 1)
	check(err)
	check(first.WriteRange(ctx, os.Stdout, 15, 7))
	// Output: carried
}

func ExampleClient_Walk() {
	ctx, c := context.Background(), connect("user1@org1")
	defer c.Close()
	store(c, "/user1-org1/loans/2025/a", "1")
	store(c, "/user1-org1/loans/2026/b", "2")

	var paths []string
	for entry, err := range c.Walk(ctx, "/user1-org1/loans", true) {
		check(err)
		paths = append(paths, entry.Path)
	}
	slices.Sort(paths) // they come in the order of their encrypted names
	fmt.Println(paths)
	// Output: [/user1-org1/loans/2025/a /user1-org1/loans/2026/b]
}

func ExampleClient_Grant() {
	ctx, owner, partner := context.Background(), connect("user1@org1"), connect("user1@org2")
	defer owner.Close()
	defer partner.Close()
	store(owner, "/user1-org1/deal/terms", "Net 30 days\n")

	_, err := partner.Get(ctx, "/user1-org1/deal/terms", io.Discard)
	fmt.Println("denied:", errors.Is(err, gateway.ErrDenied))

	check(owner.Grant(ctx, "/user1-org1/deal", "user1@org2", gateway.Read, gateway.GrantOptions{}))
	_, err = partner.Get(ctx, "/user1-org1/deal/terms", os.Stdout)
	check(err)
	// Output:
	// denied: true
	// Net 30 days
}

// A member with no grant checks a document against a receipt.
func ExampleClient_Verify() {
	ctx, writer, judge := context.Background(), connect("user1@org1"), connect("user1@org3")
	defer writer.Close()
	defer judge.Close()
	store(writer, "/user1-org1/offer", "We offer 100")
	receipt, err := writer.Receipt(ctx, "/user1-org1/offer", 0)
	check(err)

	for _, document := range []string{"We offer 100", "We offer 900"} {
		result, err := judge.Verify(ctx, strings.NewReader(document), receipt)
		check(err)
		fmt.Printf("%s stored %q: %v\n", receipt.Member, document, result.Valid)
	}
	// Output:
	// user1@org1 stored "We offer 100": true
	// user1@org1 stored "We offer 900": false
}
