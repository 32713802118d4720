# A demonstration: producer -> Kafka -> timereach -> Prometheus -> Grafana. See docs/operating.md.
name: timereach

x-timereach: &timereach
  build:
    context: .
    dockerfile: deploy/Dockerfile
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-cluster: &cluster
  <<: *timereach
  build:
    context: .
    dockerfile: deploy/Dockerfile
    args: {EXTRAS: cluster}
  profiles: [cluster]
  restart: unless-stopped

services:
  kafka:
    image: apache/kafka:4.1.1
    restart: unless-stopped
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:9092", --list]
      interval: 15s
      timeout: 15s
      start_period: 90s

  # timereach refuses a topic that does not exist. Records are kept, as the producer resumes after the latest.
  topic:
    image: apache/kafka:4.1.1
    entrypoint: [/opt/kafka/bin/kafka-topics.sh]
    command: >-
      --bootstrap-server kafka:9092 --create --if-not-exists --topic contacts --partitions 4 --config retention.ms=-1
    depends_on:
      kafka: {condition: service_healthy}

  # Makes the API's token once, in a volume that only timereach and Prometheus mount.
  token:
    <<: *timereach
    entrypoint: [sh, -c]
    command:
      - test -s /token/token || python -c 'import secrets; print(secrets.token_urlsafe())' > /token/token
    volumes: ["token:/token"]
    healthcheck: {disable: true}

  # 30 events a second, for nine hours.
  producer:
    <<: *timereach
    restart: on-failure
    entrypoint: [sh, /opt/demo.sh]
    command: kafka://kafka:9092/contacts 300 --nodes 2000 --events 1000000
    healthcheck: {disable: true}
    depends_on:
      topic: {condition: service_completed_successfully}

  timereach:
    <<: *timereach
    restart: unless-stopped
    command: >-
      run kafka://kafka:9092/contacts --window 1d --every 1h --lateness 10m --watch 1 --watch 2 --watch 3
      --state /state --http 0.0.0.0:8080 --token-file /token/token
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["state:/state", "token:/token:ro"]
    mem_limit: 2g
    stop_grace_period: 1m # for the last checkpoint
    depends_on:
      topic: {condition: service_completed_successfully}
      token: {condition: service_completed_successfully}

  # `docker compose --profile cluster up` adds a second reader of the topic, whose matrix lies on two Dask workers.
  # The scheduler publishes no port: whoever reaches it can run code on the workers.
  scheduler:
    <<: *cluster
    entrypoint: [dask]
    command: scheduler --host 0.0.0.0 --port 8786 --no-dashboard --dashboard-address 127.0.0.1:0
    healthcheck:
      test: [CMD, python, -c, "import socket; socket.create_connection(('scheduler', 8786))"]
      interval: 10s

  worker:
    <<: *cluster
    entrypoint: [dask]
    command: worker tcp://scheduler:8786 --nthreads 2 --memory-limit 2GB --no-dashboard --dashboard-address 127.0.0.1:0
    deploy: {replicas: 2}
    healthcheck: {disable: true}

  sharded:
    <<: *cluster
    command: >-
      run kafka://kafka:9092/contacts --every 1h --lateness 10m --group sharded --cluster tcp://scheduler:8786
      --state /state --http 0.0.0.0:8080 --token-file /token/token
    ports: ["127.0.0.1:8081:8080"]
    volumes: ["sharded-state:/state", "token:/token:ro"]
    stop_grace_period: 1m
    depends_on:
      scheduler: {condition: service_healthy}
      topic: {condition: service_completed_successfully}
      token: {condition: service_completed_successfully}

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./deploy/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./deploy/alerts.yml:/etc/prometheus/alerts.yml:ro
      - token:/token:ro
      - prometheus:/prometheus
    depends_on:
      token: {condition: service_completed_successfully}

  # For viewing only: both ways to log in are off, so the default password opens nothing.
  grafana:
    image: grafana/grafana:12.1.1
    restart: unless-stopped
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_AUTH_BASIC_ENABLED: "false"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/timereach.json
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./deploy/grafana/datasource.yml:/etc/grafana/provisioning/datasources/timereach.yml:ro
      - ./deploy/grafana/provider.yml:/etc/grafana/provisioning/dashboards/timereach.yml:ro
      - ./deploy/grafana/dashboard.json:/etc/grafana/dashboards/timereach.json:ro
    depends_on: [prometheus]

volumes:
  kafka:
  prometheus:
  sharded-state:
  state:
  token:
