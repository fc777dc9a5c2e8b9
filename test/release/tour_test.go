//go:build unix

package release

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// tour is a use of every command that prints JSON and leaves the nodes as they are.
// NAME is replaced, so that both builds can take it on one network.
var tour = []string{
	"up --detach",
	"space create NAME --code rs-4+1",
	"space rm NAME",
	"space create NAME --log-reads",
	"space ls",
	"put tree/a /NAME/a",
	"put -r tree /NAME/tree",
	"get /NAME/a NAME-a",
	"get -r /NAME/tree NAME-tree",
	"ls /NAME",
	"stat /NAME/a",
	"versions /NAME/a",
	"member add NAME@org2",
	"member renew NAME@org2",
	"member auditor NAME@org2 --as admin@org2",
	"member ls",
	"role create NAME@org2 --as admin@org2",
	"role add NAME@org2 NAME@org2 --as admin@org2",
	"role ls",
	"grant /NAME role:NAME@org2",
	"grant /NAME/tree NAME@org2",
	"who /NAME",
	"get /NAME/a NAME-shared --as NAME@org2",
	"mv /NAME/tree /NAME/moved",
	"revoke /NAME/tree NAME@org2",
	"role remove NAME@org2 NAME@org2 --as admin@org2",
	"space rekey NAME",
	"role rm NAME@org2 --as admin@org2",
	"member revoke NAME@org2 --as admin@org2",
	"rm -r /NAME/moved",
	"receipt /NAME/a",
	"verify tree/a receipt.json",
	"token create --link",
	"token ls",
	"audit log --space NAME",
	"audit chain --blocks 5",
	"audit storage --samples 2",
	"scrub",
	"status --wait 1m",
	"fsck",
	"chaincode package NAME.tgz --address localhost:9999 --tls-root ca.pem",
	"plan space --capacities 2TB,3TB,2TB,3TB --data 5TB",
	"plan reliability --simulate --trials 1000",
	"plan pfd",
	"plan choose",
}

// notCompared are the release's commands whose JSON no test here compares.
var notCompared = []string{
	// These print none.
	"help", "completion bash", "completion fish", "completion powershell", "completion zsh",
	"node run", "gateway run", "chaincode run",
	// This needs a channel to join. test/consortium checks what it prints.
	"connect",
}

// printed collects what a build's commands print under --json.
type printed struct {
	shell
	facts    facts
	commands []string
}

func newPrinted(s shell) *printed { return &printed{shell: s, facts: facts{}} }

// record runs a command, and adds the fields of its output to the facts.
func (p *printed) record(line string) {
	p.t.Helper()
	var output any
	p.decode(line, &output)
	name := commandOf(p.t, p.build, line)
	p.commands = append(p.commands, name)
	p.facts.addValue(name+" prints ", output)
}

func (p *printed) takeTour(name string) {
	p.t.Helper()
	p.writeLocal("tree/a", []byte("first"))
	p.writeLocal("tree/folder/b", []byte("second"))
	authority, err := os.ReadFile(filepath.Join(p.dir, "node-identities", "node1", "signcerts", "cert.pem"))
	if err != nil {
		p.t.Fatal(err)
	}
	p.writeLocal("ca.pem", authority)
	for _, line := range tour {
		line = strings.ReplaceAll(line, "NAME", name)
		if strings.HasPrefix(line, "verify") {
			p.writeLocal("receipt.json", []byte(p.run("receipt /"+name+"/a")))
		}
		p.record(line)
	}
	p.record("token revoke " + strings.TrimSpace(p.run("token create")))
}

// mustCoverEveryCommand keeps the comparison from leaving a command out unnoticed.
func (p *printed) mustCoverEveryCommand() {
	p.t.Helper()
	for _, c := range commandsOf(p.t, p.build) {
		accountedFor := slices.Contains(p.commands, c.name) || slices.Contains(notCompared, c.name)
		if len(c.subcommands) == 0 && !accountedFor {
			p.t.Errorf("the JSON of `%s` is not compared", c.name)
		}
	}
}

// commandOf returns the command with which a line starts.
func commandOf(t *testing.T, b build, line string) string {
	t.Helper()
	longest := ""
	for _, c := range commandsOf(t, b) {
		if strings.HasPrefix(line+" ", c.name+" ") && len(c.name) > len(longest) {
			longest = c.name
		}
	}
	return longest
}

func (f facts) addValue(subject string, value any) {
	switch value := value.(type) {
	case map[string]any:
		f.add("%s as an object", subject)
		for name, field := range value {
			f.addValue(subject+"."+name, field)
		}
	case []any:
		f.add("%s as a list", subject)
		for _, item := range value {
			f.addValue(subject+"[]", item)
		}
	case string:
		f.add("%s as a string", subject)
	case float64:
		f.add("%s as a number", subject)
	case bool:
		f.add("%s as a boolean", subject)
	}
}
