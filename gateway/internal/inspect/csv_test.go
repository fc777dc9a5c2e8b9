package inspect

import (
	"bytes"
	"encoding/csv"
	"testing"
)

func TestAuditCSVKeepsNamesAsText(t *testing.T) {
	for name, want := range map[string]string{
		"=1+1": "'=1+1", "+1": "'+1", "-1": "'-1", "@SUM(A1)": "'@SUM(A1)", "  =1": "'  =1", "＝1": "'＝1",
		"\t=1": `\t=1`, "a\r\n=1": `a\r\n=1`, "a;=1": "a;'=1", `a;"=1`: `a;'"=1`, "\u202egpj.exe": `\u202egpj.exe`,
		`a,"b"`: `a,"b"`, "user1@org1": "user1@org1", "Verträge": "Verträge", "": "",
	} {
		var out bytes.Buffer
		if err := WriteCSV(&out, []LogEntry{{Space: name, Action: "put"}}, true); err != nil {
			t.Fatal(err)
		}
		rows, err := csv.NewReader(&out).ReadAll()
		if err != nil || len(rows) != 2 || rows[0][6] != "space" || rows[1][6] != want || rows[1][12] != "0" {
			t.Errorf("%q gives %q, %v; want the cell %q", name, rows, err, want)
		}
	}
}
