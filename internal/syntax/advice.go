package syntax

import (
	"regexp"
	"strings"
)

// habit is a piece of Stan, R or Python that is not this language, with what to write.
type habit struct {
	pattern *regexp.Regexp
	advice  string
}

var habits = []habit{
	{regexp.MustCompile(`//|/\*`), "a comment starts with #"},
	{regexp.MustCompile(`^\s*(data|parameters|model|transformed \w+|generated quantities|functions)\s*\{`),
		"there are no blocks, and data needs no declaration: write param, latent and likelihood lines"},
	{regexp.MustCompile(`<\s*(lower|upper)\s*=|^\s*(real|vector|int)\b[\s\[<]|\)\s*T\s*\[`),
		"a parameter is declared with its bounds and prior, as in: param sigma > 0 ~ normal(0, 1)"},
	{regexp.MustCompile(`^\s*target\s*\+=`), "write a pointwise log likelihood as: loglik EXPR"},
	{regexp.MustCompile(`^\s*(for|while|if)\s*\(`), "there are no loops or branches: operations are elementwise, and if_else(c, a, b) chooses"},
	{regexp.MustCompile(`^\s*[\pL_][\pL\pN_.]*\s*<-`), "name an expression with ="},
	{regexp.MustCompile(`\*\*`), "a power is written with ^"},
	{regexp.MustCompile(`%\*%`), "write dot(X, b) for a matrix times a vector"},
	{regexp.MustCompile(`[\s)]\.[*/^]`), "* / and ^ are elementwise already"},
	{regexp.MustCompile(`&|\|\|`), `comparisons give 0 or 1, so multiply them for "and", and take their max for "or"`},
	{regexp.MustCompile(`\?.*:`), "write if_else(condition, a, b)"},
	{regexp.MustCompile(`'.*'`), "text goes in double quotes, and a column name with spaces in back-quotes"},
	{regexp.MustCompile(`[\pL\pN_]\[[^\[\]()]*,`), "only a vector takes an index; column(X, k) is a column of a matrix"},
	{regexp.MustCompile(`^\s*[-+*/]`), "to continue a line, end the one before with the operator"},
	{regexp.MustCompile(`^\s*param\b[^~]*(>[^~]*<|<[^~]*>|\bin\s*\[)`), "two bounds are written: in (LOWER, UPPER)"},
	{regexp.MustCompile(`^\s*param\b[^~]*$`), "every parameter needs a prior, as in: param sigma > 0 ~ normal(0, 1)"},
	{regexp.MustCompile(`[(,]\s*[\pL_][\pL\pN_.]*\s*=[^=]`), "arguments go by position, without names"},
	{regexp.MustCompile(`~\s*[\pL\pN_.]+\s*\+`), "there are no formulas: write the predictor out, as in: y ~ poisson_log(b0 + b1 * x + theta)"},
}

// syntaxError returns an error at p, with advice if its line shows a habit from
// another language.
func (p Pos) syntaxError(cause string) error {
	text := p.Source.Text
	line, _, _ := strings.Cut(text[strings.LastIndexByte(text[:p.Offset], '\n')+1:], "\n")
	line, _, _ = strings.Cut(line, "#")
	for _, h := range habits {
		if h.pattern.MatchString(line) {
			return p.Errorf("syntax error: %s; %s", cause, h.advice)
		}
	}
	return p.Errorf("syntax error: %s", cause)
}
