//go:build !amd64 || purego

package backend

func assembly() []Backend {
	const why = "not in this build; build for amd64 without the purego tag"
	return []Backend{{Name: AVX512, Absent: why}, {Name: AVX2, Absent: why}}
}

func fmaLoop() (func(rounds int), int) { return scalarLoop() }
