//go:build unix

package release

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"go/types"
	"reflect"
	"slices"
	"strings"

	"github.com/decstore/decstore/internal/accesstree"
)

// jsonDescriber adds the facts of the JSON that encoding/json makes of a type.
type jsonDescriber struct {
	facts facts
	// presence adds which fields are never omitted. That matters to a script, and not
	// to a reader in Go.
	presence bool
}

// describe is given the types that it is inside of, and stops at one that holds itself.
func (d jsonDescriber) describe(subject string, typ types.Type, inside []types.Type) {
	typ = types.Unalias(typ)
	if slices.Contains(inside, typ) {
		return
	}
	inside = append(inside, typ)
	if hasMethod(typ, "MarshalText") {
		d.facts.add("%s is a string", subject)
		return
	}
	if hasMethod(typ, "MarshalJSON") {
		d.describeSample(subject, typ)
		return
	}
	switch underlying := typ.Underlying().(type) {
	case *types.Basic:
		d.facts.add("%s is %s", subject, jsonKind(underlying))
	case *types.Pointer:
		d.describe(subject, underlying.Elem(), inside)
	case *types.Slice:
		if types.Identical(underlying.Elem().Underlying(), types.Typ[types.Byte]) {
			d.facts.add("%s is base64", subject)
			return
		}
		d.describe(subject+"[]", underlying.Elem(), inside)
	case *types.Array:
		d.describe(subject+"[]", underlying.Elem(), inside)
	case *types.Map:
		d.describe(subject+"{}", underlying.Elem(), inside)
	case *types.Struct:
		d.describeFields(subject, underlying, inside)
	}
}

// samples has a value of each type that writes its own JSON, since such a type's fields
// say nothing about it. A type that is missing here has no facts.
var samples = map[string]any{
	module + "internal/accesstree.Leaf": accesstree.Leaf{Path: "a/b", Right: accesstree.Write, Key: []byte{0xfb, 0xff}},
}

func (d jsonDescriber) describeSample(subject string, typ types.Type) {
	var fields map[string]any
	encoded, err := json.Marshal(samples[typ.String()])
	if err != nil || json.Unmarshal(encoded, &fields) != nil {
		return
	}
	for name, value := range fields {
		switch value := value.(type) {
		case string:
			if _, err := base64.StdEncoding.DecodeString(value); err == nil {
				d.facts.add("%s.%s is base64", subject, name)
			} else {
				d.facts.add("%s.%s is a string", subject, name)
			}
		case float64:
			d.facts.add("%s.%s is an integer", subject, name)
		}
	}
}

func (d jsonDescriber) describeFields(subject string, s *types.Struct, inside []types.Type) {
	for i := range s.NumFields() {
		field := s.Field(i)
		name, options, _ := strings.Cut(reflect.StructTag(s.Tag(i)).Get("json"), ",")
		if field.Embedded() && name == "" {
			d.describe(subject, field.Type(), inside)
			continue
		}
		if !field.Exported() || name == "-" {
			continue
		}
		member := subject + "." + cmp.Or(name, field.Name())
		if slices.Contains(strings.Split(options, ","), "string") {
			d.facts.add("%s is a string", member)
		} else {
			d.describe(member, field.Type(), inside)
		}
		if d.presence && !strings.Contains(options, "omit") {
			d.facts.add("%s is always there", member)
		}
	}
}

func jsonKind(basic *types.Basic) string {
	switch {
	case basic.Info()&types.IsBoolean != 0:
		return "a boolean"
	case basic.Info()&types.IsInteger != 0:
		return "an integer"
	case basic.Info()&types.IsNumeric != 0:
		return "a number"
	}
	return "a string"
}

func hasMethod(typ types.Type, name string) bool {
	return types.NewMethodSet(types.NewPointer(typ)).Lookup(nil, name) != nil
}

func hasJSONTags(s *types.Struct) bool {
	for i := range s.NumFields() {
		if reflect.StructTag(s.Tag(i)).Get("json") != "" {
			return true
		}
	}
	return false
}
