package main

import (
	"fmt"
	"io"
	"slices"
	"text/tabwriter"
)

// report prints the median, over the runs, of each figure.
func report(out io.Writer, names []string, runs map[string][]result) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', tabwriter.AlignRight)
	median := func(name string, figure func(result) float64) float64 {
		var values []float64
		for _, r := range runs[name] {
			values = append(values, figure(r))
		}
		slices.Sort(values)
		return values[len(values)/2]
	}
	heading := func(title string, ratios bool) {
		fmt.Fprintf(w, "\n%s\t", title)
		for _, name := range names {
			fmt.Fprintf(w, "%s\t", name)
		}
		for _, other := range []string{nameBare, namePayload} {
			if ratios && runs[other] != nil && runs[nameGalley] != nil {
				fmt.Fprintf(w, "%s / Galley\t", other)
			}
		}
		fmt.Fprintln(w)
	}
	row := func(title, format string, ratios bool, figure func(result) float64) {
		fmt.Fprintf(w, "%s\t", title)
		for _, name := range names {
			if value := median(name, figure); value > 0 {
				fmt.Fprintf(w, format, value)
			}
			fmt.Fprint(w, "\t")
		}
		for _, other := range []string{nameBare, namePayload} {
			if ratios && runs[other] != nil && runs[nameGalley] != nil {
				if ours := median(nameGalley, figure); ours > 0 {
					fmt.Fprintf(w, "%.2f", median(other, figure)/ours)
				}
				fmt.Fprint(w, "\t")
			}
		}
		fmt.Fprintln(w)
	}
	for i, table := range []struct {
		title  string
		figure func(timing) float64
	}{
		{"median, µs", func(t timing) float64 { return float64(t.Median) / 1e3 }},
		{"p99, µs", func(t timing) float64 { return float64(t.P99) / 1e3 }},
		{"allocations", func(t timing) float64 { return float64(t.Allocs) }},
	} {
		heading(table.title, i < 2)
		for _, op := range []string{opCreate, opSave, opPublish, opReadLive, opList, opReadVersion, opRestore} {
			row(op, "%.0f", i < 2, func(r result) float64 { return table.figure(r.Ops[op]) })
		}
	}
	heading("MB", true)
	row("database after the replay", "%.2f", true, func(r result) float64 { return float64(r.Size) / 1e6 })
	row("database after a full vacuum", "%.2f", true, func(r result) float64 { return float64(r.Compacted) / 1e6 })
	row("peak memory", "%.0f", true, func(r result) float64 { return float64(r.PeakMemory) / 1e6 })
	return w.Flush()
}
