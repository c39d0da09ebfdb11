package main

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/lgm-gpu/lgm"
	"github.com/lgm-gpu/lgm/internal/figure"
)

func reportCommand() command {
	return command{
		name: "report", operands: "DIR [flags]", least: 1, most: 1,
		summary: "Write one HTML page with a run's verdict, estimates and plots",
		example: "lgm-gpu report out --plots figures --plot-format png",
		define:  defineReport,
	}
}

func defineReport(flags *pflag.FlagSet) action {
	var options lgm.ReportOptions
	output := flags.String("output", "", "the page's `FILE`, ending in .html (default DIR/report.html)")
	force := flags.Bool("force", false, "replace that file even if it is not a report")
	plots := flags.String("plots", "", "also save each plot in this `FOLDER`")
	format := flags.String("plot-format", "svg", "the saved plots' `FORMAT`: svg or png")
	flags.StringSliceVar(&options.Coordinates, "coordinates", nil, "draw the latent field along these one or two `COLUMNS`, as in x1,x2")
	addThreadsFlag(flags, &options.Threads)
	return func(ctx context.Context, c *console, operands []string) error {
		if _, err := figure.ParseFormat(*format); err != nil {
			return usageError{err}
		}
		if flags.Changed("plot-format") && *plots == "" {
			return usagef("--plot-format needs --plots, the folder for the plots")
		}
		run, err := lgm.OpenRun(operands[0], nil)
		if err != nil {
			return err
		}
		path := cmp.Or(*output, filepath.Join(run.Dir(), "report.html"))
		if err := checkReportPaths(path, *plots, *force); err != nil {
			return err
		}
		limitThreads(options.Threads)
		report, err := run.Report(ctx, options)
		if err != nil {
			return err
		}
		var page bytes.Buffer
		if err := report.WriteHTML(&page); err != nil {
			return err
		}
		if err := os.WriteFile(path, page.Bytes(), 0o666); err != nil {
			return fmt.Errorf("%w; --output writes the report elsewhere", err)
		}
		fmt.Fprintln(c.stderr, report.Verdict)
		var saved []string
		if *plots != "" {
			saved, err = report.SavePlots(*plots, *format)
		}
		fmt.Fprintln(c.stdout, strings.Join(append([]string{path}, saved...), "\n"))
		return err
	}
}

// checkReportPaths lets a report replace an earlier one, but no other file unless forced.
func checkReportPaths(path, plots string, force bool) error {
	if !slices.Contains([]string{".html", ".htm"}, strings.ToLower(filepath.Ext(path))) {
		return usagef("the report is a web page, so %s must end in .html", path)
	}
	if info, err := os.Stat(filepath.Dir(path)); err != nil || !info.IsDir() {
		return usagef("cannot write %s: there is no folder %s", path, filepath.Dir(path))
	}
	if info, err := os.Stat(plots); err == nil && !info.IsDir() {
		return usagef("--plots needs a folder, and %s is a file", plots)
	}
	if file, err := os.Open(filepath.Clean(path)); err == nil {
		defer func() { _ = file.Close() }()
		head, _ := io.ReadAll(io.LimitReader(file, 512)) // what cannot be read is no report
		if !force && !bytes.Contains(head, []byte(`<meta name="generator" content="lgm-gpu report">`)) {
			return usagef("%s exists and is not a report; --force replaces it", path)
		}
	}
	return nil
}
