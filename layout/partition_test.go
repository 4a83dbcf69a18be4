package layout

import "testing"

func TestEvenPutsLargerPartsFirst(t *testing.T) {
	for rows := 1; rows < 40; rows++ {
		for parts := 1; parts <= rows; parts++ {
			p := Even(rows, parts)
			if err := p.Validate(rows); err != nil || p.Parts() != parts {
				t.Fatalf("%d in %d: got %v, %v", rows, parts, p, err)
			}
			for k := 1; k < parts; k++ {
				if p.Size(k) > p.Size(k-1) || p.Size(k) < p.Size(0)-1 {
					t.Errorf("%d in %d: got %v", rows, parts, p)
				}
			}
		}
	}
}

func TestPartitionValidateRefuses(t *testing.T) {
	for _, p := range []Partition{nil, {0}, {1, 4}, {0, 3}, {0, 2, 2, 4}, {0, 5, 4}, Even(4, 5)} {
		if p.Validate(4) == nil {
			t.Errorf("%v passed", p)
		}
	}
}
