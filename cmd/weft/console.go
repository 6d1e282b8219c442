package main

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/weftnos/weft/internal/lab/control"
	"github.com/weftnos/weft/internal/northbound/console"
	"github.com/weftnos/weft/internal/textfile"
	"github.com/weftnos/weft/internal/usage"
)

func init() { root.AddCommand(manage.Attach(consoleCommand())) }

type consoleFlags struct {
	listen, tokenFile, certificate, key string
	hosts                               []string
	writable                            bool
}

func consoleCommand() *cobra.Command {
	var f consoleFlags
	command := &cobra.Command{
		Use:     "console",
		Short:   "Serve a web page that shows the network live",
		Example: "  weft console --inventory network.yaml\n  weft console --lab default --allow-changes",
		Args:    cobra.NoArgs,
		RunE:    func(command *cobra.Command, _ []string) error { return f.serve(command) },
	}
	flags := command.Flags()
	flags.StringVar(&f.listen, "listen", "127.0.0.1:8339", "the `address` to serve on")
	flags.BoolVar(&f.writable, "allow-changes", false, "allow swaps, and in a lab cuts")
	flags.StringSliceVar(&f.hosts, "allow-host", nil, "another `name` under which browsers reach the console")
	flags.StringVar(&f.tokenFile, "token-file", "", "`file` that holds the token (default: a new one at each start)")
	flags.StringVar(&f.certificate, "listen-cert", "", "PEM `file` of the certificate with which to serve HTTPS")
	flags.StringVar(&f.key, "listen-key", "", "PEM `file` of that certificate's key")
	command.MarkFlagsRequiredTogether("listen-cert", "listen-key")
	return command
}

func (f *consoleFlags) serve(command *cobra.Command) (err error) {
	ctx, stop := context.WithCancel(command.Context())
	defer stop()
	options := console.Options{Writable: f.writable}
	if options.Token, err = f.token(); err != nil {
		return usage.Errorf("--token-file: %w", err)
	}
	if options.Fleet, err = manage.Fleet(); err != nil {
		return err
	}
	defer options.Fleet.Close()
	if name := manage.Lab(); name != "" {
		if options.Lab, err = openConsoleLab(ctx, name); err != nil {
			return err
		}
	}
	listener, scheme, err := f.open()
	if err != nil {
		return err
	}
	address := netip.MustParseAddrPort(listener.Addr().String())
	if scheme == "http" && !address.Addr().IsLoopback() {
		command.PrintErrln("Warning: the token crosses the network in the clear. Give --listen-cert and --listen-key.")
	}
	options.Hosts = console.Hosts(address, f.hosts)
	page := console.New(ctx, options)
	server := &http.Server{Handler: page, ReadHeaderTimeout: 10 * time.Second}
	context.AfterFunc(ctx, func() { server.Close() })
	fmt.Fprintf(command.OutOrStdout(), "Open %s://%s/?token=%s\n", scheme, options.Hosts[0], url.QueryEscape(options.Token))
	if err = server.Serve(listener); errors.Is(err, http.ErrServerClosed) {
		err = nil
	}
	stop()
	page.Wait()
	return err
}

func (f *consoleFlags) token() (string, error) {
	const shortest, longest = 16, 1024
	if f.tokenFile == "" {
		return rand.Text(), nil
	}
	text, err := textfile.Read(f.tokenFile, longest)
	if err != nil {
		return "", err
	}
	token := strings.TrimSpace(string(text))
	unfit := func(r rune) bool { return r <= ' ' || r > '~' || strings.ContainsRune(`",;\`, r) }
	if len(token) < shortest || strings.ContainsFunc(token, unfit) {
		return "", fmt.Errorf(`a token is at least %d ASCII characters, without spaces or any of ",;\`, shortest)
	}
	return token, nil
}

func (f *consoleFlags) open() (listener net.Listener, scheme string, err error) {
	if f.certificate == "" {
		listener, err = net.Listen("tcp", f.listen)
		return listener, "http", err
	}
	pair, err := tls.LoadX509KeyPair(f.certificate, f.key)
	if err != nil {
		return nil, "", usage.Errorf("--listen-cert and --listen-key: %w", err)
	}
	listener, err = tls.Listen("tcp", f.listen, &tls.Config{Certificates: []tls.Certificate{pair}})
	return listener, "https", err
}

// consoleLab is a running lab as the console sees it.
type consoleLab struct {
	client *control.Client
	links  [][2]console.End
}

func openConsoleLab(ctx context.Context, name string) (*consoleLab, error) {
	client, err := control.Open(name)
	if err != nil {
		return nil, err
	}
	status, err := client.Status(ctx)
	if err != nil {
		return nil, err
	}
	lab := &consoleLab{client: client}
	for _, link := range status.Links {
		lab.links = append(lab.links, [2]console.End{{Node: link.A, Interface: link.InterfaceA}, {Node: link.B, Interface: link.InterfaceB}})
	}
	return lab, nil
}

func (l *consoleLab) Links() [][2]console.End { return l.links }

func (l *consoleLab) Cut(ctx context.Context, a, b, how string) error {
	return l.client.Cut(ctx, a, b, control.Cut(how))
}
