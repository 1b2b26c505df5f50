package scale

import (
	"context"
	"database/sql"
	"net"
	"sync/atomic"
	"testing"
	"time"

	"github.com/lib/pq"

	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
	"github.com/galley/galley/store/postgres"
)

// tripCounter is a dialer that counts each time a connection turns from sending to waiting.
type tripCounter struct{ atomic.Int64 }

func (c *tripCounter) Dial(network, address string) (net.Conn, error) {
	return c.DialTimeout(network, address, 0)
}

func (c *tripCounter) DialTimeout(network, address string, timeout time.Duration) (net.Conn, error) {
	conn, err := (&net.Dialer{Timeout: timeout}).DialContext(context.Background(), network, address)
	if err != nil {
		return nil, err
	}
	return &countedConn{Conn: conn, trips: c}, nil
}

type countedConn struct {
	net.Conn
	trips *tripCounter
	sent  atomic.Bool
}

func (c *countedConn) Write(p []byte) (int, error) {
	c.sent.Store(true)
	return c.Conn.Write(p)
}

func (c *countedConn) Read(p []byte) (int, error) {
	if c.sent.Swap(false) {
		c.trips.Add(1)
	}
	return c.Conn.Read(p)
}

func countedPool(t *testing.T, db testdb.DB) (*sql.DB, *tripCounter) {
	connector, trips := Must(pq.NewConnector(string(db))), new(tripCounter)
	connector.Dialer(trips)
	pool := sql.OpenDB(connector)
	t.Cleanup(func() { _ = pool.Close() })
	return pool, trips
}

// docs/deployment.md has these figures.
func TestRoundTrips(t *testing.T) {
	t.Parallel()
	defer Recover(t)
	pool, trips := countedPool(t, testdb.Postgres(t))
	got := map[string][]int{}
	for i, variant := range []struct {
		cacheBytes int
		opts       []postgres.Option
	}{{0, nil}, {-1, nil}, {0, []postgres.Option{postgres.Pooled()}}} {
		c := config()
		c.CacheBytes = variant.cacheBytes
		s := open(t, Must(postgres.New(t.Context(), pool, variant.opts...)), c)
		s.history(post(i), 10)
		ops := hot(s, post(i))
		const warm = 3 // rounds that prepare the statements
		for round := range warm + 1 {
			for _, op := range ops {
				trips.Store(0)
				if op.run(); round == warm {
					got[op.name] = append(got[op.name], int(trips.Load()))
				}
			}
		}
	}
	Equal(got, map[string][]int{ // with the content cached, without a cache, and cached behind a pooler
		"save":        {4, 5, 6},
		"publish":     {4, 5, 6},
		"live read":   {1, 1, 4},
		"history":     {2, 2, 8},
		"old version": {1, 2, 4},
		"restore":     {5, 7, 8},
	})
}
