package model

// ExpQuad is alpha² exp(-r²/2), where r is the distance between two rows of x in length
// scales. rho is a scalar, or has one length scale for each column.
func ExpQuad(x, alpha, rho Expr) Expr { return Call("exp_quad", x, alpha, rho) }

// Matern12 is alpha² exp(-r), with r as in [ExpQuad].
func Matern12(x, alpha, rho Expr) Expr { return Call("matern12", x, alpha, rho) }

// Matern32 is alpha² (1 + s) exp(-s), with s = √3 r and r as in [ExpQuad].
func Matern32(x, alpha, rho Expr) Expr { return Call("matern32", x, alpha, rho) }

// Matern52 is alpha² (1 + s + s²/3) exp(-s), with s = √5 r and r as in [ExpQuad].
func Matern52(x, alpha, rho Expr) Expr { return Call("matern52", x, alpha, rho) }

// RationalQuad is alpha² (1 + r²/(2 shape))^-shape, with r as in [ExpQuad].
func RationalQuad(x, alpha, rho, shape Expr) Expr { return Call("rational_quad", x, alpha, rho, shape) }

// Periodic is alpha² exp(-2 sin²(π d / period) / rho²), where d is [Dist] of x.
func Periodic(x, alpha, rho, period Expr) Expr { return Call("periodic", x, alpha, rho, period) }

// AR1 is sigma² phi^|t - t'|.
func AR1(t, sigma, phi Expr) Expr { return Call("ar1", t, sigma, phi) }

// ICAR is the scaled covariance of an intrinsic conditional autoregression over a list of
// edges. areas is the number of areas, or a column of their names.
func ICAR(from, to, areas Expr) Expr { return Call("icar", from, to, areas) }

// Gram is x diag(w) xᵀ.
func Gram(x, w Expr) Expr { return Call("gram", x, w) }

// Diag is the diagonal matrix of a vector, or a scalar times the identity.
func Diag(v Expr) Expr { return Call("diag", v) }

// Dist holds the Euclidean distances between the rows of x.
func Dist(x Expr) Expr { return Call("dist", x) }

// Same is 1 where two rows share a group, and otherwise 0.
func Same(groups Expr) Expr { return Call("same", groups) }

// Pairwise is a covariance written as a Go function of two rows: a[k] and b[k] are their
// values in columns[k]. The function is called once, and what it returns is differentiated
// and compiled like any other expression, so it runs on every device and can predict.
// It must be symmetric in a and b, which is checked when the model is first evaluated.
func Pairwise(columns []Expr, element func(a, b []Expr) Expr) Expr {
	if element == nil {
		return faulty("the function given to Pairwise is nil")
	}
	a, b := make([]Expr, len(columns)), make([]Expr, len(columns))
	for k, column := range columns {
		a[k], b[k] = Call("left", column), Call("right", column)
	}
	return element(a, b)
}
