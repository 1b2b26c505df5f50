package diff_test

import (
	"encoding/json"
	"errors"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/galley/galley/internal/bench/corpus"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
)

var allMerges = flag.Bool("all-merges", false, "compare with git on the whole history corpus, not only its start")

func gitMerge(dir, base, ours, theirs string) (text string, clean bool) {
	for name, text := range map[string]string{"base": base, "ours": ours, "theirs": theirs} {
		OK(os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	git := exec.Command("git", "merge-file", "-p", "ours", "base", "theirs")
	git.Dir = dir
	out, err := git.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok && exit.ExitCode() > 0 && exit.ExitCode() < 128 {
		return "", false // the number of conflicts
	}
	return string(Must(out, err)), true
}

// Each revision is a base, with the one before and the one after as its two sides.
func TestMergesWhatGitMerges(t *testing.T) {
	defer Recover(t)
	if _, err := exec.LookPath("git"); err != nil {
		testdb.Missing(t, "git is not installed")
	}
	dir := t.TempDir()
	var ours, base corpus.Revision
	var total, byGit, same, different, onlyGalley int
	for theirs, err := range corpus.Read[corpus.Revision](testdb.Shared(t, "data/history/history.jsonl.zst")) {
		OK(err)
		if total == 100 && !*allMerges {
			break
		}
		if ours.Doc == theirs.Doc {
			total++
			want, clean := gitMerge(dir, base.Body, ours.Body, theirs.Body)
			merged, conflicts := merge(quote(base.Body), quote(ours.Body), quote(theirs.Body))
			var got string
			if len(conflicts) == 0 {
				OK(json.Unmarshal(merged, &got))
			}
			if clean {
				byGit++
			}
			switch {
			case clean && len(conflicts) > 0:
				t.Logf("%s %d: only git merges it", base.Doc, base.Rev)
			case clean && got == want:
				same++
			case clean:
				different++
				t.Logf("%s %d: the texts differ", base.Doc, base.Rev)
			case len(conflicts) == 0:
				onlyGalley++
			}
		}
		ours, base = base, theirs
	}
	t.Logf("%d merges, %d clean in git: %d the same, %d different; %d clean only in Galley", total, byGit, same, different, onlyGalley)
	True(byGit > 0 && same*100 >= byGit*99 && onlyGalley > 0, byGit, same, onlyGalley)
}
