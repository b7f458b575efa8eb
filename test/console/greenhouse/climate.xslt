<?xml version="1.0" encoding="utf-8"?>
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"
                xmlns:c="http://example.org/2026/12/climate.html" exclude-result-prefixes="c">
  <xsl:import href="/resources/dss/Microsoft.Dss.Runtime.Home.MasterPage.xslt" />
  <xsl:key name="byTarget" match="c:Period" use="c:Target" />

  <xsl:template match="/">
    <xsl:call-template name="MasterPage">
      <xsl:with-param name="serviceName"><xsl:value-of select="c:ClimateState/c:Name" /></xsl:with-param>
      <xsl:with-param name="description">Holds a <em>greenhouse</em> at its target.</xsl:with-param>
      <xsl:with-param name="head"><style>#target { color: #c22b33; }</style></xsl:with-param>
    </xsl:call-template>
  </xsl:template>

  <xsl:template match="/c:ClimateState">
    <p id="target" title="{c:Name}"><xsl:value-of select="format-number(c:Target, '0.00')" /> °C</p>
    <table width="100%">
      <tr><th class="Major" colspan="4">Schedule</th></tr>
      <xsl:for-each select="c:Schedule/c:Period">
        <xsl:sort select="c:Target" data-type="number" />
        <tr>
          <xsl:if test="position() mod 2 = 1"><xsl:attribute name="class">odd</xsl:attribute></xsl:if>
          <th><xsl:number format="I" /></th>
          <td>from <xsl:value-of select="format-number(c:From, '00')" />:00</td>
          <td><xsl:value-of select="c:Target" /> °C</td>
          <td><xsl:value-of select="count(key('byTarget', c:Target))" /> alike</td>
        </tr>
      </xsl:for-each>
    </table>
    <form method="POST" action="">
      <p><label>Target <input name="Target" value="{c:Target}" /></label><xsl:text> </xsl:text><button>Set</button></p>
    </form>
  </xsl:template>
</xsl:stylesheet>
