package form

import (
	"encoding/base64"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/decstore/decstore/gateway/s3/internal/s3err"
)

// policy is what the signer of a form allows.
type policy struct {
	expires    time.Time
	conditions []condition
	sizes      [][2]int64
}

// condition is on a field, named in lower case.
type condition struct {
	field, value string
	isPrefix     bool
}

func malformed(why string) error { return s3err.InvalidPolicyDocument.New("the policy %s", why) }

func parsePolicy(encoded string) (p policy, err error) {
	text, err := base64.StdEncoding.DecodeString(encoded)
	var document map[string]json.RawMessage // A struct would match names in any case.
	if err != nil || json.Unmarshal(text, &document) != nil {
		return p, malformed("is not JSON in base64")
	}
	if json.Unmarshal(document["expiration"], &p.expires) != nil {
		return p, malformed("needs an expiration like 2036-01-31T00:00:00Z")
	}
	var conditions []json.RawMessage
	if json.Unmarshal(document["conditions"], &conditions) != nil {
		return p, malformed("needs a list of conditions")
	}
	for _, text := range conditions {
		if !p.addExact(text) && !p.addListed(text) {
			return p, malformed(`has a condition that is not like {"field": "value"}, ["eq" or "starts-with", "$field", "value"] or ["content-length-range", 0, 100]`)
		}
	}
	return p, nil
}

func (p *policy) addExact(text json.RawMessage) bool {
	var exact map[string]string
	if json.Unmarshal(text, &exact) != nil {
		return false
	}
	for field, value := range exact {
		p.conditions = append(p.conditions, condition{field: strings.ToLower(field), value: value})
	}
	return len(exact) > 0
}

func (p *policy) addListed(text json.RawMessage) bool {
	var list []json.RawMessage
	var operator string
	if json.Unmarshal(text, &list) != nil || len(list) != 3 || json.Unmarshal(list[0], &operator) != nil {
		return false
	}
	switch operator = strings.ToLower(operator); operator {
	case "content-length-range":
		least, most := sizeIn(list[1]), sizeIn(list[2])
		p.sizes = append(p.sizes, [2]int64{least, most})
		return least >= 0 && most >= 0
	case "eq", "starts-with":
		var field, value string
		if json.Unmarshal(list[1], &field) != nil || json.Unmarshal(list[2], &value) != nil {
			return false
		}
		field, isField := strings.CutPrefix(strings.ToLower(field), "$")
		p.conditions = append(p.conditions, condition{field: field, value: value, isPrefix: operator == "starts-with"})
		return isField
	}
	return false
}

// sizeIn reads a number, with or without quotes. It is negative for anything else.
func sizeIn(text json.RawMessage) int64 {
	var number json.Number
	if json.Unmarshal(text, &number) != nil {
		return -1
	}
	size, err := number.Int64()
	if err != nil {
		return -1
	}
	return size
}

func (c condition) allows(value string) bool {
	if !c.isPrefix {
		return value == c.value
	}
	values := []string{value}
	if c.field == "content-type" { // A browser takes the last of a list of types.
		values = strings.Split(value, ",")
	}
	return !slices.ContainsFunc(values, func(v string) bool { return !strings.HasPrefix(v, c.value) })
}

// needsNoCondition is true of the fields that a policy cannot cover, or need not.
func needsNoCondition(field string) bool {
	switch field {
	case "policy", "x-amz-signature", "signature", "awsaccesskeyid":
		return true
	}
	// A checksum can only have the file refused.
	return strings.HasPrefix(field, "x-ignore-") || strings.HasPrefix(field, "x-amz-checksum-")
}

// Enforce checks the form against its policy, whose signature the caller has verified, and
// limits the size of File.
func (f *Form) Enforce(bucket string, now time.Time) error {
	p, err := parsePolicy(f.Fields["policy"])
	if err != nil {
		return err
	}
	fields := maps.Clone(f.Fields)
	fields["bucket"] = bucket
	switch {
	case fields["key"] == "":
		return s3err.InvalidArgument.New("the form has no key")
	case !now.Before(p.expires):
		return s3err.AccessDenied.New("the policy expired on %s", p.expires.UTC().Format(time.RFC3339))
	}
	for _, c := range p.conditions {
		if !c.allows(fields[c.field]) {
			return s3err.AccessDenied.New("the form's %.60q is not as the policy requires", c.field)
		}
	}
	for field := range fields {
		covered := slices.ContainsFunc(p.conditions, func(c condition) bool { return c.field == field })
		if !covered && !needsNoCondition(field) {
			return s3err.AccessDenied.New("the policy has no condition on %.60q", field)
		}
	}
	for _, bounds := range p.sizes {
		f.File = &sized{source: f.File, least: bounds[0], most: bounds[1]}
	}
	return nil
}
