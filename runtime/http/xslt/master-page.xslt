<?xml version="1.0" encoding="utf-8"?>
<!-- The frame of a service's page. It has the template, parameters and classes that the original's stylesheets use. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
  <xsl:output method="html" encoding="utf-8" indent="no" doctype-system="about:legacy-compat" />

  <xsl:template name="MasterPage">
    <xsl:param name="serviceName" />
    <xsl:param name="description" />
    <xsl:param name="title" select="$serviceName" />
    <xsl:param name="head" />
    <html lang="en">
      <head>
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title><xsl:value-of select="normalize-space($title)" /></title>
        <style>
          body { margin: 0; padding: 16px; background: #fff; color: #1b2029; font: 14px/1.5 system-ui, sans-serif; }
          h1 { margin: 0; font-size: 18px; }
          h2, h3 { margin: 16px 0 4px; font-size: 15px; }
          header { margin-bottom: 12px; }
          .description { color: #5f6978; }
          a { color: #3557d6; }
          table { border-collapse: collapse; }
          th, td { padding: 5px 10px; text-align: left; }
          th { font-weight: 600; }
          .odd { background: #f1f3f6; }
          .Major { border-bottom: 1px solid #c4cad4; font-size: 15px; }
          input, select, button { font: inherit; }
        </style>
        <xsl:copy-of select="$head" />
      </head>
      <body>
        <header>
          <h1><xsl:copy-of select="$serviceName" /></h1>
          <div class="description"><xsl:copy-of select="$description" /></div>
        </header>
        <main><xsl:apply-templates /></main>
      </body>
    </html>
  </xsl:template>
</xsl:stylesheet>
