package plugins

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"strings"
	"sync"

	"github.com/hashicorp/go-hclog"
	goplugin "github.com/hashicorp/go-plugin"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/spec"
	"github.com/cbamp/cbamp/likelihood"
	"github.com/cbamp/cbamp/plugins/internal/pb"
)

// Serve makes this program a plugin that offers the given families. Call it from
// main; it returns when the host is done with it.
//
// The priors cross with all their capabilities. Those that a [denoisers.Learner]
// returns need a String method that gives their SPEC, with every digit.
func Serve(families ...denoisers.Family) { ServeBoth(families, nil) }

// ServeLikelihoods is [Serve] for likelihoods. The same is asked of a [likelihood.Learner].
// A real form crosses as the parameter real=true, so a family whose likelihoods are
// [likelihood.RealFormer]s needs that parameter.
func ServeLikelihoods(families ...likelihood.Family) { ServeBoth(nil, families) }

// ServeBoth is [Serve] and [ServeLikelihoods] in one plugin.
func ServeBoth(priors []denoisers.Family, likelihoods []likelihood.Family) {
	serve(priors, likelihoods, nil)
}

// ServeOperators is [Serve] for operators. Only their products with A and Aᴴ cross, so they need not compute those with |A|².
func ServeOperators(families ...OperatorFamily) { serve(nil, nil, families) }

func serve(priors []denoisers.Family, likelihoods []likelihood.Family, operators []OperatorFamily) {
	operating, operatorErr := newOperatorServer(operators)
	s, err := newServer(priors)
	measuring, likelihoodErr := newLikelihoodServer(likelihoods)
	s.description = &pb.Description{
		Families:    num.Map(priors, func(f denoisers.Family) *pb.Family { return describe(spec.Family[denoisers.Prior](f)) }),
		Likelihoods: num.Map(likelihoods, func(f likelihood.Family) *pb.Family { return describe(spec.Family[likelihood.Likelihood](f)) }),
	}
	if err = cmp.Or(err, likelihoodErr, operatorErr); err == nil && os.Getenv(handshake.MagicCookieKey) != handshake.MagicCookieValue {
		err = fmt.Errorf("this is a plugin for cbamp. Try: ampctl %s list --plugin %s", map[bool]string{true: "prior", false: "likelihood"}[len(priors) > 0], os.Args[0])
		if len(operators) > 0 {
			err = fmt.Errorf("this is a plugin for cbamp. Try: ampctl solve --plugin %s --operator %s -y FILE", os.Args[0], operators[0].Name)
		}
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(2)
	}
	// go-plugin sends prints through gRPC, where those just before a crash are lost.
	stdout, stderr := os.Stdout, os.Stderr
	s.connected = sync.OnceFunc(func() { os.Stdout, os.Stderr = stdout, stderr })

	goplugin.Serve(&goplugin.ServeConfig{
		HandshakeConfig: handshake,
		Plugins:         goplugin.PluginSet{serviceName: &service{priors: s, likelihoods: measuring, operators: operating}},
		Logger:          hclog.New(&hclog.LoggerOptions{Level: hclog.Error, Output: stderr}),
		TLSProvider: func() (*tls.Config, error) {
			if cert := os.Getenv(certVariable); cert != "" {
				return mutualTLS([]byte(cert), []byte(os.Getenv(keyVariable)))
			}
			return nil, nil
		},
		GRPCServer: func(options []grpc.ServerOption) *grpc.Server {
			options = append(options, grpc.UnaryInterceptor(guardUnary), grpc.StreamInterceptor(guardStream))
			return grpc.NewServer(append(options, serverOptions...)...)
		},
	})
}

func guardUnary(ctx context.Context, request any, _ *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (reply any, err error) {
	defer report(&err)
	return handler(ctx, request)
}

func guardStream(server any, stream grpc.ServerStream, _ *grpc.StreamServerInfo, handler grpc.StreamHandler) (err error) {
	defer report(&err)
	return handler(server, stream)
}

// report, deferred, turns a panic or a method's error into the protocol's status.
func report(err *error) {
	switch value := recover(); {
	case value != nil:
		*err = status.Errorf(codes.Unknown, "panic: %v\n%s", value, ownFrames(string(debug.Stack())))
	case errors.Is(*err, errors.ErrUnsupported):
		*err = status.Error(codes.Unimplemented, (*err).Error())
	}
}

// ownFrames cuts a trace down to the frames between the panic and the server.
func ownFrames(trace string) string {
	lines := strings.Split(trace, "\n")
	start := 0
	for i, line := range lines {
		if strings.HasPrefix(line, "panic(") {
			start = min(i+2, len(lines))
		} else if start > 0 && (strings.Contains(line, "/plugins.(*server).") || strings.Contains(line, "/plugins.(*likelihoodServer).") || strings.Contains(line, "/plugins.(*operatorServer).")) {
			return strings.Join(lines[start:i], "\n")
		}
	}
	return strings.Join(lines[start:], "\n")
}
