//go:build unix

package release

import (
	"fmt"
	"go/types"
	"maps"
	"slices"
	"strings"
	"testing"
)

// This covers what apidiff, in .ci/api, does not see: the fields and methods of a type
// that is declared in an internal package and exported as an alias, and JSON tags.
func TestExportedTypesStay(t *testing.T) {
	t.Parallel()
	released, today := builds(t)
	before := exportedTypes(packagesOf(t, released))
	now := exportedTypes(packagesOf(t, today))
	// A type that the release could not name may since have gained a name.
	maps.DeleteFunc(now, func(name string, _ types.Type) bool { return before[name] == nil })
	typeFacts(before).mustHoldIn(t, typeFacts(now),
		"gateway.Receipt has the field BlockHash string",
		"gateway.Receipt has the method Differences func(gateway.Receipt) ([]string)",
		"gateway.Receipt is comparable",
		"gateway.Status as JSON.nodes[].share is a number",
		"gateway.Info as JSON.size is always there")
}

func typeFacts(exported map[string]types.Type) facts {
	names := typeNames{}
	for _, name := range slices.Sorted(maps.Keys(exported)) {
		if names[exported[name]] == "" {
			names[exported[name]] = name
		}
	}
	f := facts{}
	for name, typ := range exported {
		if types.Comparable(typ) {
			f.add("%s is comparable", name)
		}
		for _, method := range names.methods(typ) {
			f.add("%s has the method %s", name, method)
		}
		for _, method := range names.methods(types.NewPointer(typ)) {
			f.add("*%s has the method %s", name, method)
		}
		switch underlying := typ.Underlying().(type) {
		case *types.Struct:
			f.add("%s is a struct", name)
			for _, field := range names.fields(underlying) {
				f.add("%s has the field %s", name, field)
			}
			if hasJSONTags(underlying) {
				jsonDescriber{facts: f, presence: true}.describe(name+" as JSON", typ, nil)
			}
		case *types.Interface:
			f.add("%s is an interface of %d methods", name, underlying.NumMethods())
		default:
			f.add("%s is %s", name, names.spell(underlying))
		}
	}
	return f
}

// typeNames spells types by their exported names, wherever they are declared.
type typeNames map[types.Type]string

func (names typeNames) methods(typ types.Type) []string {
	var methods []string
	for method := range types.NewMethodSet(typ).Methods() {
		if method.Obj().Exported() {
			methods = append(methods, method.Obj().Name()+" "+names.spell(method.Type()))
		}
	}
	return methods
}

// fields includes those of embedded structs.
func (names typeNames) fields(s *types.Struct) []string {
	var fields []string
	for field := range s.Fields() {
		if field.Exported() {
			fields = append(fields, field.Name()+" "+names.spell(field.Type()))
		}
		inner, isStruct := field.Type().Underlying().(*types.Struct)
		if field.Embedded() && isStruct {
			fields = append(fields, names.fields(inner)...)
		}
	}
	return fields
}

func (names typeNames) spell(typ types.Type) string {
	typ = types.Unalias(typ)
	if name := names[typ]; name != "" {
		return name
	}
	switch typ := typ.(type) {
	case *types.Pointer:
		return "*" + names.spell(typ.Elem())
	case *types.Slice:
		return "[]" + names.spell(typ.Elem())
	case *types.Map:
		return "map[" + names.spell(typ.Key()) + "]" + names.spell(typ.Elem())
	case *types.Signature:
		parameters := names.spellAll(typ.Params())
		if typ.Variadic() {
			parameters += "..."
		}
		return fmt.Sprintf("func(%s) (%s)", parameters, names.spellAll(typ.Results()))
	}
	return types.TypeString(typ, func(pkg *types.Package) string {
		if strings.HasPrefix(pkg.Path(), module) {
			return "" // a type that cannot be named from outside is free to move
		}
		return pkg.Path()
	})
}

func (names typeNames) spellAll(tuple *types.Tuple) string {
	var spelt []string
	for v := range tuple.Variables() {
		spelt = append(spelt, names.spell(v.Type()))
	}
	return strings.Join(spelt, ", ")
}
