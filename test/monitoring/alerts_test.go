//go:build unix

package monitoring

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
)

const rules = "../../docs/prometheus/alerts.yml"

func TestMain(m *testing.M) { harness.Main(m) }

// captured returns the first group of every match in a file.
func captured(t *testing.T, path, pattern string) (found []string) {
	text := string(harness.Must(os.ReadFile(path))(t))
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	if len(found) == 0 {
		t.Fatalf("%s has no %s", path, pattern)
	}
	return found
}

func scrape(t *testing.T, n *harness.Net, daemon string) string {
	url := captured(t, filepath.Join(n.Dir(), "logs", daemon+".log"), `serving /metrics.*"url":"([^"]+)"`)[0]
	response, err := http.Get(url + "/metrics")
	harness.Check(t, err)
	defer response.Body.Close()
	return string(harness.Must(io.ReadAll(response.Body))(t))
}

func TestEveryMetricOfTheRulesExists(t *testing.T) {
	n := harness.Start(t, network.Options{Nodes: 3, Ledger: network.Embedded})
	ofLedger := scrape(t, n, "ledger")
	// A metric of troubles shows only while there is one. The peers' takes a second peer to show.
	described := make(chan *prometheus.Desc, 1)
	new(ledger.Monitor).Describe(described)
	ofPeers := (<-described).String()
	n.Kill("ledger")

	names := captured(t, rules, `\b((?:decstore|process)_\w+)`)
	harness.Eventually(t, func() error {
		served := ofLedger + scrape(t, n, "node1")
		for _, name := range names {
			if !strings.Contains(served, "# TYPE "+name+" ") && !strings.Contains(ofPeers, `"`+name+`"`) {
				return fmt.Errorf("no daemon has the metric %s", name)
			}
		}
		return nil
	})
}

func TestTheRulesNameExactlyTheTroublesOfANode(t *testing.T) {
	const source = "../../internal/nodeapi/trouble.go"
	for label, kind := range map[string]string{"part": "Part", "cause": "Cause"} {
		known := captured(t, source, kind+` += "([^"]+)"`)
		named := strings.Split(strings.Join(captured(t, rules, label+`=~?"([^"]+)"`), "|"), "|")
		if label == "cause" {
			named = append(named, "stalled") // the rule for peers has it, and names the peer
		}
		slices.Sort(known)
		slices.Sort(named)
		if named = slices.Compact(named); !slices.Equal(known, named) {
			t.Errorf("a node's %s is one of %q, and the rules name %q", label, known, named)
		}
	}
}

// firing is a case for promtool: a series that is 1 for ten minutes must then fire one alert.
const firing = `
  - name: %[1]q
    interval: 1m
    input_series: [{series: '%[1]s', values: 1x10}]
    promql_expr_test:
      - expr: count(ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples: [{labels: "{}", value: 1}]`

func TestEachTroubleInTheManualFiresAnAlert(t *testing.T) {
	if _, err := exec.LookPath("promtool"); err != nil {
		t.Skip("promtool is not installed")
	}
	cases := fmt.Sprintf("rule_files: [%q]\ntests:", harness.Must(filepath.Abs(rules))(t))
	for _, trouble := range captured(t, "../../docs/operating.md", "(?m)(?:^\\| |`, )`((?:ledger|data|disk|address|identity) [a-z-]+)`") {
		part, cause, _ := strings.Cut(trouble, " ")
		series := fmt.Sprintf("decstore_node_trouble{part=%q,cause=%q}", part, cause)
		if cause == ledger.Stalled {
			series = fmt.Sprintf("decstore_ledger_peer_trouble{cause=%q}", cause)
		}
		cases += fmt.Sprintf(firing, series)
	}
	file := filepath.Join(t.TempDir(), "cases.yml")
	harness.Check(t, os.WriteFile(file, []byte(cases), 0o600))
	if out, err := exec.Command("promtool", "test", "rules", file).CombinedOutput(); err != nil {
		t.Errorf("%v: %s", err, out)
	}
}
