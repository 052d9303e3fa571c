package main

import (
	"math"
	"reflect"

	"github.com/spikefield/spikefield/models"
)

// unlimited stands for infinity, which JSON lacks.
const unlimited = 1e30

// resolved turns a model into what "models --resolved" prints for the Python package, which builds it in NEST. The
// keys are the fields of package models, so they may change with any release. Each value also has its Moments, each
// neuron its Receptors, and an edge list has four columns.
func resolved(v reflect.Value) any {
	switch x := v.Interface().(type) {
	case float64:
		return min(max(x, -unlimited), unlimited)
	case []float64, []uint32:
		return x
	case []models.Edge:
		var columns [4][]float64
		for _, e := range x {
			for i, cell := range [...]float64{float64(e.Source), float64(e.Target), e.Weight, e.Delay} {
				columns[i] = append(columns[i], cell)
			}
		}
		return columns
	}
	switch kind := v.Kind(); {
	case kind == reflect.Pointer && !v.IsNil():
		return resolved(v.Elem())
	case kind == reflect.Slice && !v.IsNil():
		items := make([]any, v.Len())
		for i := range items {
			items[i] = resolved(v.Index(i))
		}
		return items
	case kind == reflect.Struct:
		return resolvedFields(v)
	}
	return v.Interface()
}

func resolvedFields(v reflect.Value) map[string]any {
	fields := map[string]any{}
	for i := range v.NumField() {
		if field := v.Type().Field(i); field.IsExported() {
			fields[field.Name] = resolved(v.Field(i))
		}
	}
	switch x := v.Interface().(type) {
	case models.Value:
		mean, variance := x.Moments()
		low, high := x.Bounds()
		fields["Moments"] = []float64{mean, math.Sqrt(variance)}
		fields["Min"], fields["Max"] = max(low, -unlimited), min(high, unlimited)
	case models.Neuron:
		fields["Receptors"] = resolved(reflect.ValueOf(x.Receptors()))
	}
	return fields
}
