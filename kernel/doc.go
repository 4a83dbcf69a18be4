// Package kernel solves
//
//	minimise Σ_n f_n(x),  f_n = (1/q_n) Σ_i f_ni
//
// on a graph whose nodes n each know only their own f_ni and their neighbours'
// iterates, by DSA (Mokhtari and Ribeiro) and the methods it is compared with.
//
// The functions must be convex and smooth. Describe them as a [Linear], which may
// have a [CustomLoss], or as a [FiniteSum]. Call [New], and then [Solver.Run], or
// [Solver.Step] from a loop of your own. [Options] can add a penalty or a constraint, make links
// fail or compress them, and stop a run at the optimum. A [Rule] is a method of your own.
//
// # Ownership and goroutines
//
// A Solver keeps the slices of its problem and options, and only reads them: do
// not change them while it is in use. Solvers may share a problem and weights, and run
// side by side. One Solver serves one goroutine at a time. Its workers exit
// within a millisecond of the last step, so there is nothing to close. A panic
// in a callback reaches the caller; Restart the solver before using it again.
//
// # Reproducibility
//
// For one seed and back end the iterates are the same to the bit on any number
// of threads.
package kernel
