package scale

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/metrics"
	"strings"
	"testing"
	"time"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/bench/dbopen"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
)

// jobVariable makes the test binary do one job and print its cost. A new process has no
// memory left over from earlier work to hide a rise in.
const jobVariable = "GALLEY_SCALE_JOB"

type job struct {
	DB   testdb.DB
	Op   string
	Body string // a file
}

type cost struct {
	Time time.Duration
	RSS  int // the rise of the peak resident size, which includes SQLite's own memory
	Heap int // the most that a collection found live
}

func (j job) run(b *testing.B) (c cost) {
	if runtime.GOOS != "linux" {
		b.Skip("the resident size is read from /proc")
	}
	cmd := exec.CommandContext(b.Context(), Must(os.Executable()))
	cmd.Env, cmd.Stderr = append(os.Environ(), jobVariable+"="+string(Must(json.Marshal(j)))), os.Stderr
	OK(json.Unmarshal(Must(cmd.Output()), &c))
	return c
}

func residentBytes(field string) (n int) {
	_, rest, _ := strings.Cut(string(Must(os.ReadFile("/proc/self/status"))), field+":")
	Must(fmt.Sscan(rest, &n))
	return n << 10
}

// doJob is the child's side of run. The caller's own copy of a body is not counted.
func doJob(encoded string) {
	var j job
	OK(json.Unmarshal([]byte(encoded), &j))
	c := config()
	c.CacheBytes = 0
	s := site{ctx: context.Background()}
	s.Store = Must(galley.Open(s.ctx, Must(dbopen.Backend(s.ctx, string(j.DB))), c))
	defer s.Close()
	var body json.RawMessage
	if j.Body != "" {
		body = Must(os.ReadFile(j.Body))
	}
	op := map[string]func(){
		"save":    func() { s.save(post(0), body) },
		"publish": func() { s.publish(post(0)) },
		"read":    func() { Must(s.Snapshots().Live(s.ctx, post(0))) },
		"check":   s.sound,
		"export":  func() { Must(s.Export(s.ctx, io.Discard, nil)) },
		"cascade": func() { True(Must(s.Delete(s.ctx, post(0), &galley.DeleteOptions{DryRun: true})).Documents > 1) },
	}[j.Op]

	done, heap := make(chan struct{}), make(chan int)
	go func() {
		live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
		for most := 0; ; {
			metrics.Read(live)
			most = max(most, int(live[0].Value.Uint64()))
			select {
			case <-done:
				heap <- most
				return
			case <-time.After(2 * time.Millisecond):
			}
		}
	}()
	before, start := residentBytes("VmRSS"), time.Now()
	op()
	took := time.Since(start)
	close(done)
	OK(json.NewEncoder(os.Stdout).Encode(cost{took, residentBytes("VmHWM") - before, <-heap}))
	runtime.KeepAlive(body)
}

// measure runs jobs, and reports their mean time and their highest peaks.
func measure(b *testing.B, name string, next func() job, report func(*testing.B, cost)) {
	b.Run(name, func(b *testing.B) {
		defer Recover(b)
		var all cost
		for b.Loop() {
			c := next().run(b)
			all = cost{all.Time + c.Time, max(all.RSS, c.RSS), max(all.Heap, c.Heap)}
		}
		b.ReportMetric(float64(all.Time)/float64(b.N), "ns/op")
		report(b, all)
	})
}

// largeBody returns an object of about size bytes, whose keys are out of order.
func largeBody(kind string, size int) []byte {
	source := rand.NewChaCha8([32]byte{})
	body := []byte(`{"title":"00000000","body":`)
	if kind == "base64" { // one string, which hardly compresses
		raw := make([]byte, size*3/4)
		Must(source.Read(raw))
		return append(base64.StdEncoding.AppendEncode(append(body, '"'), raw), `"}`...)
	}
	words := rand.NewZipf(rand.New(source), 1.1, 2, 30000)
	for body = append(body, '['); len(body) < size; body = append(body, `"},`...) {
		body = append(body, `{"type":"paragraph","text":"`...)
		for range 60 {
			body = fmt.Append(body, "word", words.Uint64(), " ")
		}
	}
	return append(body, "{}]}"...)
}

// BenchmarkLargeBody saves each body over an earlier one of its size, so a delta is made too.
func BenchmarkLargeBody(b *testing.B) {
	for _, kind := range []string{"prose", "base64"} {
		b.Run(kind, func(b *testing.B) {
			atSizes(b, "KiB", []int{5 << 10 / *shrink, 50 << 10 / *shrink}, func(b *testing.B, db testdb.DB, kib int) {
				s, body, file := open(b, db.Open(b), config()), largeBody(kind, kib<<10), filepath.Join(b.TempDir(), "body")
				s.create(post(0), json.RawMessage(body))
				s.publish(post(0))
				edits := 0
				edit := func() json.RawMessage {
					edits++
					copy(body[len(`{"title":"`):], fmt.Sprintf("%08d", edits))
					return body
				}
				report := func(b *testing.B, c cost) { b.ReportMetric(float64(c.RSS)/float64(len(body)), "peak/size") }
				measure(b, "save", func() job { OK(os.WriteFile(file, edit(), 0o600)); return job{db, "save", file} }, report)
				measure(b, "publish", func() job { s.save(post(0), edit()); return job{DB: db, Op: "publish"} }, report)
				measure(b, "read", func() job { return job{DB: db, Op: "read"} }, report)
			})
		})
	}
}

// BenchmarkWholeStore has documents of 10 versions. The cascade deletes all, and rolls back.
func BenchmarkWholeStore(b *testing.B) {
	atSizes(b, "versions", []int{20_000 / *shrink, 200_000 / *shrink}, func(b *testing.B, db testdb.DB, versions int) {
		const each = 10
		open(b, db.Open(b), config()).history(post(0), each)
		multiply(b, db, post(0), versions/each-1)
		for _, op := range []string{"check", "export", "cascade"} {
			measure(b, op, func() job { return job{DB: db, Op: op} }, func(b *testing.B, c cost) {
				b.ReportMetric(float64(c.Heap)/(1<<20), "heap-MiB")
				b.ReportMetric(float64(c.RSS)/(1<<20), "RSS-MiB")
			})
		}
	})
}
