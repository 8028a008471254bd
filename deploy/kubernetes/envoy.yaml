static_resources:
  listeners:
    - name: grpc
      address:
        socket_address: {address: 0.0.0.0, port_value: 50051}
      # Envoy retries only what it could buffer, and a request may have 16 MiB.
      per_connection_buffer_limit_bytes: 17825792
      filter_chains:
        - filters:
            - name: envoy.filters.network.http_connection_manager
              typed_config:
                "@type": type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
                stat_prefix: ulsched
                codec_type: HTTP2
                # Keep it under 128, past which a server ends the connection that callers share.
                max_request_headers_kb: 60
                # The default cuts a stream that is idle for five minutes.
                stream_idle_timeout: 0s
                # Nothing else ends the streams of a caller that vanished without a word.
                http2_protocol_options:
                  connection_keepalive: {interval: 10s, timeout: 10s}
                route_config:
                  virtual_hosts:
                    - name: ulsched
                      domains: ["*"]
                      routes:
                        # The service keeps no state, so a retry is safe. A shed call is not
                        # retried, which would add to an overload.
                        - match: {path: /ulsched.v1.SchedulerService/Schedule}
                          route:
                            cluster: ulsched
                            timeout: 0s
                            retry_policy:
                              retry_on: connect-failure,refused-stream,reset,unavailable,cancelled
                              num_retries: 3
                              retry_back_off: {base_interval: 0.001s}
                              host_selection_retry_max_attempts: 5
                              retry_host_predicate:
                                - name: envoy.retry_host_predicates.previous_hosts
                                  typed_config:
                                    "@type": type.googleapis.com/envoy.extensions.retry.host.previous_hosts.v3.PreviousHostsPredicate
                        # The default timeout of 15 s would cut streams.
                        - match: {prefix: /}
                          route: {cluster: ulsched, timeout: 0s}
                http_filters:
                  - name: envoy.filters.http.router
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.router.v3.Router
  clusters:
    - name: ulsched
      cluster_type:
        name: envoy.clusters.dns
        typed_config:
          "@type": type.googleapis.com/envoy.extensions.clusters.dns.v3.DnsCluster
          dns_refresh_rate: 2s
      connect_timeout: 1s
      lb_policy: LEAST_REQUEST
      ignore_health_on_host_removal: true
      load_assignment:
        cluster_name: ulsched
        endpoints:
          - lb_endpoints:
              - endpoint:
                  address:
                    socket_address: {address: ulsched-pods, port_value: 50051}
      typed_extension_protocol_options:
        envoy.extensions.upstreams.http.v3.HttpProtocolOptions:
          "@type": type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions
          explicit_http_config:
            # Likewise for a pod: its streams end, and their callers reopen them elsewhere.
            http2_protocol_options:
              connection_keepalive: {interval: 10s, timeout: 10s}
      circuit_breakers:
        thresholds:
          # By default only three retries may be in flight; a dead replica needs one for each call.
          - {max_requests: 16384, max_pending_requests: 16384, max_retries: 4096}
      health_checks:
        # Well inside the server's drain delay. An idle cluster's default is 60 s.
        - interval: 0.5s
          no_traffic_interval: 0.5s
          timeout: 2s
          unhealthy_threshold: 2
          healthy_threshold: 1
          grpc_health_check: {service_name: ulsched.v1.SchedulerService}
