// Cms is a small content management system on Galley, to be copied as a starting point.
//
//	go run ./examples/cms [-db FILE_OR_POSTGRES_URL] [-addr HOST:PORT]
//
// It has no login: anyone who can reach it can edit. Set DEEPL_KEY for machine translation, and
// CROWDIN_TOKEN, CROWDIN_PROJECT and CROWDIN_WEBHOOK_SECRET for Crowdin.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"net"
	"net/http"
	"os"
	"os/signal"
	"strconv"
	"strings"
	"time"

	"github.com/galley/galley"
	"github.com/galley/galley/store"
	"github.com/galley/galley/store/postgres"
	"github.com/galley/galley/store/sqlite"
	"github.com/galley/galley/translate"
	"github.com/galley/galley/translate/crowdin"
	"github.com/galley/galley/translate/deepl"
)

func main() {
	db := flag.String("db", "cms.db", "a SQLite `file` or a postgres:// URL")
	addr := flag.String("addr", "127.0.0.1:8080", "the `address` to listen on")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, *db, *addr)
	if stop(); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, db, addr string) error {
	s, err := open(ctx, db)
	if err != nil {
		return err
	}
	defer s.st.Close()
	if err := s.connect(os.Getenv); err != nil {
		return err
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", addr)
	if err != nil {
		return err
	}
	fmt.Printf("site:   http://%s/\neditor: http://%[1]s/admin\n", listener.Addr())

	server := &http.Server{Handler: s.routes(), ReadHeaderTimeout: 10 * time.Second}
	go func() {
		_ = s.st.Schedules().RunEvery(ctx, time.Second, func(r galley.RunReport, err error) { // until ctx ends
			log.Printf("schedules: %d done, %d failed, error: %v", r.Done, len(r.Failed), err)
		})
		_ = server.Close()
	}()
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

func open(ctx context.Context, db string) (*server, error) {
	var backend store.Backend
	var err error
	if strings.HasPrefix(db, "postgres://") || strings.HasPrefix(db, "postgresql://") {
		backend, err = postgres.Open(ctx, db)
	} else {
		backend, err = sqlite.Open(ctx, db)
	}
	if err != nil {
		return nil, err
	}
	s := new(server)
	if s.st, err = galley.Open(ctx, backend, galley.Config{Collections: []galley.Collection{pages}}); err != nil {
		return nil, errors.Join(err, backend.Close())
	}
	if s.tr, err = translate.New(s.st, map[string]translate.Schema{pages.Name: translatable}); err == nil {
		_, err = s.st.Reindex(ctx, nil)
	}
	if err == nil {
		err = s.seed(ctx)
	}
	if err != nil {
		return nil, errors.Join(err, s.st.Close())
	}
	return s, nil
}

// connect sets up the services that the environment has keys for.
func (s *server) connect(env func(string) string) (err error) {
	if key := env("DEEPL_KEY"); key != "" {
		if s.machine, err = deepl.New(key, &deepl.Options{BaseURL: env("DEEPL_URL")}); err != nil {
			return err
		}
	}
	if env("CROWDIN_TOKEN") == "" {
		return nil
	}
	project, err := strconv.Atoi(env("CROWDIN_PROJECT"))
	if err != nil {
		return errors.New("CROWDIN_PROJECT must be the project's number")
	}
	if s.crowdin, err = crowdin.New(s.tr, env("CROWDIN_TOKEN"), project, &crowdin.Options{BaseURL: env("CROWDIN_URL")}); err != nil {
		return err
	}
	s.webhook, err = s.crowdin.Webhook(env("CROWDIN_WEBHOOK_SECRET"), nil)
	return err
}
