// By default, Swagger UI's badge sends the document's address to an online validator.
SwaggerUIBundle({ dom_id: "#docs", url: "../openapi.json", validatorUrl: null });
