//go:build unix

package release

import (
	"go/constant"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/decstore/decstore/chaincode"
	"github.com/decstore/decstore/test/harness"
)

func TestChaincodeFunctionsStay(t *testing.T) {
	t.Parallel()
	released, today := builds(t)
	oldRecord := packagesOf(t, released)["internal/record"]
	newRecord := packagesOf(t, today)["internal/record"]
	before := declaredFunctions(oldRecord)
	if len(before) == 0 {
		before = commentedFunctions(t, released, oldRecord)
	}
	chaincodeFacts(before, oldRecord).mustHoldIn(t, chaincodeFacts(declaredFunctions(newRecord), newRecord),
		"purge is a function",
		"members takes .after is a string",
		"members answers .rows[].name is a string",
		"remove answers [] is a string",
		"an event has .format is an integer")

	for _, fn := range before {
		if !chaincode.Has(fn.name) {
			t.Errorf("the contract no longer serves %s", fn.name)
		}
	}
}

type function struct {
	name            string
	request, answer types.Type
}

func chaincodeFacts(functions []function, record *types.Package) facts {
	f := facts{}
	json := jsonDescriber{facts: f}
	for _, fn := range functions {
		f.add("%s is a function", fn.name)
		json.describe(fn.name+" takes ", fn.request, nil)
		json.describe(fn.name+" answers ", fn.answer, nil)
	}
	json.describe("an event has ", record.Scope().Lookup("Event").Type(), nil)
	return f
}

// declaredFunctions reads the constants of type record.Function.
func declaredFunctions(record *types.Package) []function {
	var functions []function
	for _, name := range record.Scope().Names() {
		declared, ok := record.Scope().Lookup(name).(*types.Const)
		if !ok {
			continue
		}
		descriptor, ok := declared.Type().(*types.Named)
		if !ok || descriptor.Obj().Name() != "Function" {
			continue
		}
		args := descriptor.TypeArgs()
		functions = append(functions, function{constant.StringVal(declared.Val()), args.At(0), args.At(1)})
	}
	return functions
}

var commentedFunction = regexp.MustCompile(`= "(\w+)" +// ([\w\[\]]+)(?: → ([\w\[\]]+))?`)

// commentedFunctions reads the first release, which has no descriptors. It gives each
// function's types in a comment, as in `Members = "members" // Page → Rows[Member]`.
func commentedFunctions(t *testing.T, b build, record *types.Package) []function {
	t.Helper()
	resolve := func(expression string) types.Type {
		if expression == "" || expression == "nothing" {
			expression = "struct{}"
		}
		return harness.Must(types.Eval(token.NewFileSet(), record, token.NoPos, expression))(t).Type
	}
	source := harness.Must(os.ReadFile(filepath.Join(b.source, "internal", "record", "functions.go")))(t)
	var functions []function
	for _, match := range commentedFunction.FindAllStringSubmatch(string(source), -1) {
		functions = append(functions, function{match[1], resolve(match[2]), resolve(match[3])})
	}
	return functions
}
