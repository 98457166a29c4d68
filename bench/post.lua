wrk.method = "POST"
wrk.body = '{"id":"42","name":"erik","tags":["a","b"]}'
wrk.headers["Content-Type"] = "application/json"
