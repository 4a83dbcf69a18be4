//go:build !linux

package backend

import "testing"

func atPageEnd(_ *testing.T, v []float64) []float64 { return v }
