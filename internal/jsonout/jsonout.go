// Package jsonout builds JSON objects that keep the order of their keys, and in
// which an undefined number is null.
package jsonout

import (
	"encoding/json"
	"math"
)

// Object is a JSON object.
type Object []field

type field struct {
	key   string
	value any
}

// With returns the object with one more key. A float64 that is NaN or infinite
// becomes null.
func (o Object) With(key string, value any) Object {
	if x, ok := value.(float64); ok && (math.IsNaN(x) || math.IsInf(x, 0)) {
		value = nil
	}
	return append(o, field{key, value})
}

// MarshalJSON writes the keys in the order in which they were added.
func (o Object) MarshalJSON() ([]byte, error) { return o.AppendTo([]byte("{}")) }

// AppendTo adds the keys to an object that is encoded already, without spaces.
func (o Object) AppendTo(object []byte) ([]byte, error) {
	object = object[:len(object)-1]
	for _, f := range o {
		pair, err := json.Marshal(map[string]any{f.key: f.value})
		if err != nil {
			return nil, err
		}
		if len(object) > 1 {
			object = append(object, ',')
		}
		object = append(object, pair[1:len(pair)-1]...)
	}
	return append(object, '}'), nil
}

// List returns the slice, or an empty one for nil, which would encode as null.
func List[T any](items []T) []T {
	if items == nil {
		return []T{}
	}
	return items
}
