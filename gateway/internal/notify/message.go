package notify

import (
	"fmt"
	"strings"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/record"
)

// maxOrgItems is how many items of one organisation an e-mail describes.
const maxOrgItems = 10

// Message is an e-mail in plain text.
type Message struct{ To, Subject, Body string }

// compose names members, and paths only if the wish says so. The subject never holds a name,
// and a path is quoted, so that one cannot pass for a line of the gateway's own.
func compose(member string, wish Wish, news []gateway.InboxItem, url string) Message {
	var body strings.Builder
	fmt.Fprintf(&body, "There is news for %s in DecStore.\n\n", record.ReadableName(member))
	counts := map[string]int{}
	leftOut := 0
	for _, item := range news {
		counts[orgBehind(item)]++
		if counts[orgBehind(item)] > maxOrgItems {
			leftOut++
			continue
		}
		describe(&body, item, wish.Names)
	}
	if leftOut > 0 {
		fmt.Fprintf(&body, "- And %d more.\n", leftOut)
	}
	fmt.Fprintf(&body, "\nOpen your inbox: %s/#/inbox\n\nYou asked for these e-mails there, and can turn them off there.\n", url)

	subject := "New files in DecStore"
	for _, item := range news {
		if item.Unseen {
			subject = "Something was shared with you in DecStore"
		}
	}
	return Message{To: wish.Address, Subject: subject, Body: body.String()}
}

func describe(body *strings.Builder, item gateway.InboxItem, names bool) {
	what := "a file or folder"
	where := "something shared"
	if item.Own {
		where = "one of your spaces"
	}
	if names {
		what = quoted(item.Path)
		where = what
	}
	if item.Unseen {
		fmt.Fprintf(body, "- %s shared %s with you.\n", item.By, what)
	}
	if item.New == 0 {
		return
	}
	fmt.Fprintf(body, "- %s in %s", newFiles(item), where)
	if len(item.Latest) > 0 {
		fmt.Fprintf(body, ", the latest from %s", item.Latest[0].By)
	}
	body.WriteString(".\n")
	if names {
		for _, file := range item.Latest {
			fmt.Fprintf(body, "    %s\n", quoted(file.Path))
		}
	}
}

func quoted(path string) string { return fmt.Sprintf("%.300q", path) }

func newFiles(item gateway.InboxItem) string {
	switch {
	case item.More:
		return fmt.Sprintf("Over %d new files", item.New)
	case item.New == 1:
		return "1 new file"
	}
	return fmt.Sprintf("%d new files", item.New)
}
