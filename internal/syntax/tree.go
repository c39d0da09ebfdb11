// Package syntax parses the model language.
package syntax

// Model is a parsed model file.
type Model struct {
	Source     *Source
	Statements []Statement
}

// StatementKind tells the statements apart.
type StatementKind uint8

// The statements, each with the fields that it uses.
const (
	Default StatementKind = iota // default Name = Value
	Param                        // param Name[Size] in (Lower, Upper) ~ Law
	Define                       // Name = Value
	Latent                       // latent Name[Size] ~ Law
	Observe                      // Value ~ Law
	LogLik                       // loglik Value
)

// Statement is one statement. Parts that it lacks are nil.
type Statement struct {
	Kind StatementKind
	// Pos is that of Name, or else of the statement's start.
	Pos                       Pos
	Name                      string
	Size, Lower, Upper, Value *Expr
	// Law is a Call.
	Law *Expr
}

// ExprKind tells the expressions apart.
type ExprKind uint8

// The expressions, each with the fields that it uses.
const (
	Number   ExprKind = iota // Value
	Name                     // Text
	String                   // Text
	Operator                 // Text Args[0], or Args[0] Text Args[1]
	Call                     // Text(Args...)
	Index                    // Args[0][Args[1]]
	List                     // [Args...]
)

// Expr is one expression.
type Expr struct {
	Kind  ExprKind
	Text  string
	Value float64
	Args  []*Expr
	// Pos is where errors point: at an operator, or else at the start.
	Pos Pos

	start, end int
}

// String returns the expression as it was written, shortened if it is long.
func (e *Expr) String() string {
	return excerpt(e.Pos.Source.Text[e.start:e.end])
}
